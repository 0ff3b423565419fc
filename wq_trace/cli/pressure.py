"""The command `pressure`."""
