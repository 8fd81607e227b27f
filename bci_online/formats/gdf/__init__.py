"""GDF, which is read and written here without a library."""
