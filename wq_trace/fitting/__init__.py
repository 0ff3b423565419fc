"""Decay models, the fit and its diagnostics."""
