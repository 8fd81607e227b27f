"""Carries out what the console and apps ask for."""
