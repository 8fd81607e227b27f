"""The journal's lines for the calls that a user's decoder did not answer.

Whether an answer came in time depends on the clock, which the engine never reads. So it is an
input like a marker, and `verify` and `--resume` fail the same calls for the same causes.
"""

from collections.abc import Iterator, Sequence

import msgspec

from bci_online.core.signal.recording import Entry
from bci_online.decoders.foreign.calls import Caller
from bci_online.decoders.foreign.decoder import AnyForeignDecoder, ForeignDecoder
from bci_online.engine.engine import Engine
from bci_online.engine.parts.compare import ComparedScores
from bci_online.engine.parts.score import TrialScores

_LINE_START = b'{"kind":"unanswered"'


class Unanswered(msgspec.Struct, frozen=True, tag="unanswered", tag_field="kind"):
    sample: int
    decoder: int
    """0 for the session's own model, and from 1 for those of `--also`."""
    call: int
    cause: str


def journal_line(line: bytes) -> Entry | Unanswered:
    return msgspec.json.decode(line, type=Unanswered if line.startswith(_LINE_START) else Entry)


def foreign_decoders(engine: Engine) -> Iterator[tuple[int, AnyForeignDecoder]]:
    """Yield each with its number."""
    scoring = (part for part in engine.parts if isinstance(part, TrialScores | ComparedScores))
    for number, part in enumerate(scoring):
        if isinstance(decoder := part.scorer.model.decoder, ForeignDecoder):
            yield number, decoder


def fail_as_before(engine: Engine, unanswered: Sequence[Unanswered]) -> None:
    for number, decoder in foreign_decoders(engine):
        causes = {own.call: own.cause for own in unanswered if own.decoder == number}
        decoder.call_through(Caller(causes))
