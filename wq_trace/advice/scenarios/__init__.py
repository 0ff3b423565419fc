"""What if, and where should I flush?"""
