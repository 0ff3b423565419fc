"""How much leaks, and what would a pressure plan save?"""
