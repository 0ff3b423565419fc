"""The command `next-sites`."""
