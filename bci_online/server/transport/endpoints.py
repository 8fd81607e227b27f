"""Opens the sockets and pages through which apps and the operator reach the server."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from bci_online.core.plans.cue_files import CueFile
from bci_online.core.wire.messages import Message
from bci_online.outputs.lsl import LslOutput
from bci_online.outputs.osc import OscOutput
from bci_online.outputs.output import Output
from bci_online.outputs.zeromq_publisher import Publisher
from bci_online.outputs.zeromq_sockets import Sockets, is_local
from bci_online.server.settings import Settings
from bci_online.server.transport.zeromq_requests import ControlSocket, Submit

if TYPE_CHECKING:
    from bci_online.web.service import WebService


class _WebOutput:
    def __init__(self, service: "WebService") -> None:
        self._service = service

    def send(self, message: Message, payload: bytes) -> None:
        self._service.publish(message.topic, payload)

    def close(self) -> None:
        self._service.close()


class Endpoints:
    """`outputs` is in the order of sending; `cleanup` closes everything that was opened."""

    def __init__(
        self,
        settings: Settings,
        submit: Submit,
        report_file: Callable[[str], Path | None],
        cleanup: ExitStack,
        cue_file: Callable[[str], CueFile | None] | None = None,
    ) -> None:
        self.outputs: list[Output] = []
        self.console: str | None = None
        self.websocket: str | None = None
        self._cleanup = cleanup
        private = is_local(settings.pub) or settings.curve is not None
        sockets = Sockets(settings.curve)
        cleanup.callback(sockets.close)
        publisher = Publisher(sockets, settings.pub, may_send_eeg=private)
        self._add(publisher)
        self.pub = publisher.address
        control = ControlSocket(sockets, settings, self.pub, submit)
        cleanup.callback(control.finish_reply)
        self.control = control.address
        if settings.osc:
            self._add(OscOutput(settings.osc))
        if settings.lsl_out:
            self._add(LslOutput(settings.lsl_out))
        if settings.web:
            from bci_online.web.service import WebService

            service = WebService(
                submit,
                report_file,
                cue_file=cue_file,
                host=settings.web_host,
                port=settings.web_port,
                token=settings.token,
                allowed_origins=settings.allowed_origins,
            )
            service.start()
            self._add(_WebOutput(service))
            self.console, self.websocket = service.url, service.address("/ws", "ws")

    def page(self, path: str) -> str | None:
        """Return a page's address, with the token if there is one."""
        return self.console and urlsplit(self.console)._replace(path=path).geturl()

    def _add(self, output: Output) -> None:
        self.outputs.append(output)
        self._cleanup.callback(output.close)
