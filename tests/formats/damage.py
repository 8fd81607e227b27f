"""Seeded damage for fuzzing parsers."""

EXTREMES = (
    b"\xff" * 8,
    bytes(8),
    b"\xff\xff\xff\x7f",
    b"\0\0\0\0\0\0\xf0\x7f",
    b"\x01",
    b"-1",
    b"9e99",
)


def damage(content, rng):
    """Overwrite a few places of `content`, and sometimes cut it short."""
    mutant = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        place = rng.randrange(len(mutant))
        if rng.random() < 0.5:
            place -= place % 4
        patch = rng.choice((*EXTREMES, rng.randbytes(1), rng.randbytes(2), rng.randbytes(8)))
        mutant[place : place + len(patch)] = patch
    return bytes(mutant[: rng.randrange(len(mutant))] if rng.random() < 0.15 else mutant)
