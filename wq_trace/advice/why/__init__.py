"""Why is it low here?"""
