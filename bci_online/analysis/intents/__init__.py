"""Fits the rest model, and scores intents by events."""
