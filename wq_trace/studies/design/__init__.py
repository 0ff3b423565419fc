"""Does the network meet its criteria, and could its pipes be smaller?"""
