"""The public functions. Each command of the same name is a thin shell over one of them."""
