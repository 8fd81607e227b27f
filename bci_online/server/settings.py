"""Where a server's messages and sessions go."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bci_online.core.addresses import DEFAULT_PUB


@dataclass(frozen=True, kw_only=True)
class Settings:
    pub: str = DEFAULT_PUB
    control: str | None = None
    token: str | None = None
    curve: Path | None = None
    osc: str | None = None
    lsl_out: str | None = None
    out: Path = Path("sessions")
    web: bool = True
    web_host: str = "127.0.0.1"
    web_port: int | None = None
    allowed_origins: Sequence[str] = ()
    recordings: Path | None = None
    stream_timeout: float = 15.0
    guided: bool = False
    """The console chooses the stream and the sessions, and the server outlives them."""
