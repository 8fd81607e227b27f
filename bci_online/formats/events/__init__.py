"""Markers from triggers, marker streams and files of labels."""
