"""Accuracy studies on the public recordings."""
