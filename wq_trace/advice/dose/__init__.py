"""How much should I dose?"""
