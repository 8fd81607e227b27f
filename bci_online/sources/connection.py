"""Opens the source that the options name."""

import threading
from collections.abc import Callable

from bci_online.core.signal.recording import Layout
from bci_online.core.wire.messages import Fault
from bci_online.sources.discovery import find_own, find_streams
from bci_online.sources.embedded import EmbeddedRecording, embedded_source
from bci_online.sources.feed import Feed, Listener
from bci_online.storage.manifest import SourceOptions


class Connection:
    """Blocks until the streams are open; the listener hears nothing before `start`."""

    def __init__(
        self,
        options: SourceOptions,
        listener: Listener,
        post: Callable[..., None],
        timeout: float,
        stop: threading.Event,
        check: Callable[[Layout], object] = lambda _: None,
    ) -> None:
        self.options, self._post, self._open = options, post, True
        self.embedded = embedded_source(
            options,
            lambda news: self._post_while_open(
                listener.on_fault, Fault(code="device", message=news)
            ),
        )
        try:
            self._open_feed(listener, timeout, stop, check)
        except BaseException:
            if self.embedded:
                self.embedded.close()
            raise

    def _open_feed(
        self,
        listener: Listener,
        timeout: float,
        stop: threading.Event,
        check: Callable[[Layout], object],
    ) -> None:
        options = self.options
        names = [name for name in (options.stream, options.markers) if name]
        has_eeg = bool(options.stream)
        streams, strangers = find_streams(names, timeout, stop, has_eeg) if names else ([], set())
        self.cue_source = streams[-1].name() if options.markers else options.cue_source
        """As the options have it, but by its name where a marker stream was chosen by id."""
        if self.embedded:
            streams = [*map(find_own, self.embedded.outlets), *streams]
        self.feed = Feed(streams, strangers, options, listener, self._post_while_open, check)

    @property
    def layout(self) -> Layout:
        return self.feed.description.layout

    def start(self) -> None:
        self.feed.start()
        if self.embedded:
            self.embedded.start()

    def hold(self, is_held: bool) -> None:
        """Pause a recording that brings its own cues, or go on; no other source can wait."""
        if isinstance(self.embedded, EmbeddedRecording) and not self.options.app_cues:
            self.feed.is_held, self.feed.clock.held_seconds = is_held, self.embedded.hold(is_held)
            self.feed.place_markers()

    def mute(self) -> None:
        """Tell the listener nothing more; unlike `close`, this returns at once."""
        self._open = False

    def close(self) -> None:
        self.mute()
        self.feed.close()
        if self.embedded:
            self.embedded.close()
        self.embedded = None

    def _post_while_open(self, function: Callable[..., None], *arguments: object) -> None:
        self._post(self._run_while_open, function, arguments)

    def _run_while_open(self, function: Callable[..., None], arguments: tuple) -> None:
        if self._open:
            function(*arguments)
