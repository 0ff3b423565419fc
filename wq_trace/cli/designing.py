"""The command `design` and `downsize`."""
