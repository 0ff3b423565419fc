"""What to change in how a network is run. Each question keeps its search apart from its answer."""
