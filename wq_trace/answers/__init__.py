"""What every answer shares: its form, the network as it stands, and the running of many cases."""
