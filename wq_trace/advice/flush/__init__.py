"""Where should I flush, and with how little water?"""
