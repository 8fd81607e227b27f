"""Repairs a window's signal before any decoder sees it, and says how far it can be trusted."""
