"""Turns `connect` into the options of a source."""

from msgspec.structs import replace

from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import parse_channels
from bci_online.core.wire.commands import Connect
from bci_online.server.requests import choices
from bci_online.server.settings import Settings
from bci_online.sources.bridges.devices import serial_ports
from bci_online.storage.manifest import APP_CUES, DEVICE_CUES, DeviceOptions, SourceOptions

_BOARD_FIELDS = ("serial_port", "mac_address", "serial_number", "ip_address", "ip_port")
_OWN_FIELDS = {"brainflow": ("board", "trigger", *_BOARD_FIELDS), "neuroscan": ("address",)}


def source_for(command: Connect, settings: Settings) -> SourceOptions:
    for kind, fields in _OWN_FIELDS.items():
        if kind != command.source and (given := [f for f in fields if getattr(command, f)]):
            raise OptionError(f"`{given[0]}` is for the source '{kind}'; leave it out.")
    source = SourceOptions(app_cues=command.markers == APP_CUES)
    if command.source == "simulated":
        return replace(source, speed=command.speed, seed=command.seed)
    source = replace(source, channel_names=parse_channels(command.channel_names))
    if command.source == "recording":
        path = choices.pick("recording", command.name, choices.recordings(settings))
        return replace(source, recording=str(path), speed=command.speed)
    source = replace(
        source,
        markers=None if source.app_cues else command.markers,
        trigger_channel=command.trigger_channel,
        scale=command.scale,
    )
    if command.source == "stream":
        if not command.name:
            raise OptionError("no stream is named; choose one from the list.")
        return replace(source, stream=command.name)
    device = _device(command)
    return replace(source, device=device, markers=None if device.has_cues else source.markers)


def _device(command: Connect) -> DeviceOptions:
    name, has_cues = command.name.strip(), command.markers == DEVICE_CUES
    if command.source == "neuroscan":
        if not command.address:
            raise OptionError("Acquire's `address` is missing; write it like 127.0.0.1:4000.")
        return DeviceOptions(name=name or "Acquire", has_cues=has_cues, address=command.address)
    if not command.board:
        raise OptionError("no `board` is named; choose one from the list, such as cyton.")
    # A port is a path, and BrainFlow writes to it.
    if command.serial_port and command.serial_port not in (ports := serial_ports()):
        raise OptionError(
            f"there is no serial port '{command.serial_port[:100]}' (in sight: "
            f"{', '.join(ports) or 'none'}); plug the dongle in, and choose it from the list.",
            code="not-offered",
        )
    return DeviceOptions(
        name=name or "BrainFlow",
        has_cues=has_cues,
        board=command.board,
        connection={f: getattr(command, f) for f in _BOARD_FIELDS if getattr(command, f)},
        trigger=command.trigger,
    )
