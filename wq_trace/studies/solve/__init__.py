"""What flows does a textbook solver find, and how near are they to EPANET's?"""
