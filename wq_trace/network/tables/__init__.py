"""Networks given as tables of nodes and pipes."""
