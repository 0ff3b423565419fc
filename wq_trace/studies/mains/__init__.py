"""What size should a main be, and how well does a layout distribute?"""
