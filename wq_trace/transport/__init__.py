"""From flows to the flow graph, and the sweeps and path searches on it."""
