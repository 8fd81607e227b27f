"""The commands that run a study's sessions: a step of its plan, and a resting baseline."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from bci_online.cli.options import Outputs, ServerOptions, Signal
from bci_online.cli.output.printing import note
from bci_online.core.errors import OptionError


def step(
    signal: Signal,
    live: ServerOptions,
    outputs: Outputs,
    at: Annotated[
        str | None, Option(metavar="DAY:STEP", help="Run this step. Default: the next one.")
    ] = None,
    group: Annotated[str | None, Option(help="For a participant who has no group yet.")] = None,
) -> None:
    """Run a participant's next step of the study.toml in the --out folder."""
    from bci_online.analysis.study.agenda import agenda, required_plan
    from bci_online.builder.study_steps import open_checked_study, options_for_step
    from bci_online.cli.serving import serve_session

    if not live.participant:
        raise OptionError("a step is for one participant; give --participant.")
    if live.protocol or live.trials or live.language:
        raise OptionError("the study file sets the protocol, trials and language; leave them out.")
    study = open_checked_study(outputs.out)
    plan = replace(
        options_for_step(study, live.participant, _day_and_step(at), group), seed=live.seed
    )
    assert plan.position
    planned = required_plan(study).schedule[plan.position.day, plan.position.step]
    if at is None and (warning := agenda(study, live.participant).warning):
        note(f"warning: {warning}")
    note(f"Day {plan.position.day}, step {plan.position.step}: {planned.kind}.")
    if planned.instruction:
        note(planned.instruction)
    serve_session(lambda server: server.set_up(live.source(signal), plan), live, outputs)


def baseline(signal: Signal, live: ServerOptions, outputs: Outputs) -> None:
    """Record rest with the eyes open and closed, for the mu peak and the SMR predictor."""
    from bci_online.cli.serving import new_session, serve_session
    from bci_online.core.plans.protocol import load_protocol

    live = replace(live, protocol=live.protocol or "baseline")
    if load_protocol(str(live.protocol)).kind != "baseline":
        raise OptionError(f'{live.protocol} is not a baseline; give one with kind = "baseline".')
    serve_session(new_session(live, signal, kind="calibration"), live, outputs)


def _day_and_step(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    try:
        day, number = map(int, text.split(":"))
    except ValueError:
        raise OptionError(f"--at is '{text}'; write it like 2:1.") from None
    return day, number
