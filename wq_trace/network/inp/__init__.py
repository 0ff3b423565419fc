"""EPANET's input files: read, check, edit and write them."""
