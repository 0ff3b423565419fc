"""The command `leakage`."""
