"""Turns a step of the study file into the session to run."""

from dataclasses import replace

from bci_online.analysis.study.agenda import position_of, required_plan, sham_for
from bci_online.analysis.study.history import Study
from bci_online.core.plans.study_plan import step_protocol
from bci_online.engine.feedback import ComparedDecoder, Scoring
from bci_online.server.settings import Plan
from bci_online.storage.model_file import load_model


def plan_for_step(
    study: Study, code: str, at: tuple[int, int] | None = None, group: str | None = None
) -> Plan:
    """`at` is a day and a step, by default the next; `group` is for someone who has none yet."""
    position = position_of(study, code, at, group)
    step = required_plan(study).schedule[position.day, position.step]
    plan = Plan(
        participant=study.participant(code).code,
        protocol=step_protocol(study.folder, step, required_plan(study).language_of(code)),
        position=position,
    )
    if step.kind != "feedback":
        return replace(plan, decoder=step.decoder or plan.decoder, params=step.params)
    plan = replace(plan, scoring=Scoring(adapt=step.adapt), sham=sham_for(study, code, position))
    if step.no_calibration:
        return replace(plan, no_calibration=True, params=step.params)
    path = study.latest_model(code)
    model = load_model(path)
    return replace(
        plan,
        model=model,
        model_origin=study.origin_of(path),
        compared=[ComparedDecoder("static", model, "off")] if step.compare_static else [],
    )
