"""Other programs' files: recordings and their labels."""
