"""A whole run: a network and settings in, a result out."""
