"""A session under way, and what follows it."""
