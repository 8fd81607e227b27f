"""Numbers in sentences."""


def count(n: int, noun: str) -> str:
    """Return "1 trial" or "2 trials"."""
    return f"{n} {noun}" if n == 1 else f"{n} {noun}s"


def were(n: int) -> str:
    """Return "1 was" or "2 were"."""
    return f"{n} was" if n == 1 else f"{n} were"
