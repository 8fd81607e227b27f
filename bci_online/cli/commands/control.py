from enum import StrEnum
from typing import Annotated, Any

from typer import Argument, Option

from bci_online.cli import options
from bci_online.cli.output.printing import say_json
from bci_online.core.addresses import DEFAULT_CONTROL
from bci_online.core.errors import OptionError


class Action(StrEnum):
    start = "start"
    pause = "pause"
    resume = "resume"
    stop = "stop"
    reject = "reject"
    restore = "restore"
    arm = "arm"
    disarm = "disarm"
    pulse = "pulse"
    state = "state"
    scores = "scores"


def control(
    action: Annotated[
        Action,
        Argument(help="reject leaves a trial out, and restore undoes that; pulse tries an action."),
    ],
    number: Annotated[int, Option("--action", min=1, help="Which action pulse fires.")] = 1,
    trial: Annotated[
        int | None, Option(help="The trial to reject (by default the last finished) or restore.")
    ] = None,
    connect: Annotated[
        str, Option(metavar="ADDRESS", help="The server's request socket.")
    ] = DEFAULT_CONTROL,
    token: options.Token = None,
    curve: options.Curve = None,
) -> None:
    """Send a command to a running server."""
    from bci_online.api.client import request

    fields: dict[str, Any] = {"action": number} if action is Action.pulse else {}
    if trial is None and action is Action.restore:
        raise OptionError("restore needs the trial's number; give it with --trial.")
    if trial is not None and action not in (Action.reject, Action.restore):
        raise OptionError(f"--trial is for reject and restore, not {action}; leave it out.")
    fields |= {} if trial is None else {"trial": trial}
    reply = request(action.value, connect, curve=curve, token=token, **fields)
    if action.value in reply:
        say_json(reply[action.value])
