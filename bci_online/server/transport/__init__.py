"""How messages leave the server, and requests reach it."""
