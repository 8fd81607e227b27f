"""Rewards the fall of the sensorimotor rhythm over one site, with no model."""
