"""Where should boosters go?"""
