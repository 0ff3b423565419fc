"""Where should I sample next?"""
