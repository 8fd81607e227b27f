"""How results and messages look in the terminal."""
