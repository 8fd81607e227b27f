"""Reading and writing the small files that everything else builds on."""
