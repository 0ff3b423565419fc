"""Textbook solvers for the steady flow in a network of pipes: Hardy Cross, linearised finite elements, nodal Newton."""
