"""Tells imagery from rest without cues, and fires intents."""
