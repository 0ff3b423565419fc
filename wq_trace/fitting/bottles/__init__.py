"""Bulk decay and THM formation from bottle tests."""
