"""How well a model or a decoder does."""
