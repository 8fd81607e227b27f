"""A pseudo-terminal that stands in for a device on a serial port."""

import os
import select
import threading

import pytest

from tests.running import until

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals")


class Device:
    """Keeps the bytes that it gets. `path` is a link, so it can come back after `unplug`."""

    def __init__(self, path):
        self.path, self.received = path, b""
        self.plug_in()

    def plug_in(self):
        self._master, self._slave = os.openpty()
        self.path.symlink_to(os.ttyname(self._slave))
        self._unplugging = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def unplug(self):
        if not self._unplugging.is_set():
            self._unplugging.set()
            self._thread.join()
            self.path.unlink()
            os.close(self._master)
            os.close(self._slave)

    def settled(self):
        """All that has been written so far, found by writing a mark behind it."""
        os.write(self._slave, b"#")
        until(lambda: b"#" in self.received, "the mark")
        self.received = self.received.replace(b"#", b"")
        return self.received

    @property
    def commands(self):
        """Without the heartbeat."""
        return self.settled().replace(b".", b"")

    def wait_for(self, data, count=1):
        until(lambda: self.received.count(data) >= count, f"{count} of {data}")

    def table(self, **keys):
        keys = {"serial": str(self.path), "start": "S", "stop": "x", "heartbeat": "."} | keys
        return "[[action]]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items())

    def _listen(self):
        while not self._unplugging.is_set():
            if select.select([self._master], [], [], 0.02)[0]:
                self.received += os.read(self._master, 4096)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
