"""Who gets how much water when pressure is low?"""
