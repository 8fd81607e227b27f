"""Benchmarks of speed and endurance."""
