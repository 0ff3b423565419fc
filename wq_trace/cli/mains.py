"""The command `mains` and `equivalent-length`."""
