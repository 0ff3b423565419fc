"""The commands `what-if` and `flush`."""
