"""The immutable network model, and the ways to read, build and write one."""
