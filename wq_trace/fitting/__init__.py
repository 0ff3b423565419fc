"""Samples, decay models, the fit and its diagnostics."""
