"""From a network to its flows."""
