"""Chlorine and THM laws, one function each."""
