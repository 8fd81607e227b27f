"""What the server knows of its connected source."""
