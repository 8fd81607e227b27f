"""Turns a step of the study file into a session's options, and tries every step beforehand."""

from dataclasses import replace
from pathlib import Path

from bci_online.analysis.study.agenda import position_of, required_plan
from bci_online.analysis.study.conditions import sham_for
from bci_online.analysis.study.history import Study, open_study
from bci_online.builder.checks import checked, fitted_to, planned_task
from bci_online.builder.options import SessionOptions
from bci_online.core.errors import BciError, OptionError
from bci_online.core.plans.device_actions import load_actions
from bci_online.core.plans.protocol import STUDY_FILE
from bci_online.core.plans.study_plan import Step, StudyPlan, step_protocol
from bci_online.storage.manifest import SourceOptions
from bci_online.storage.model_file import load_model
from bci_online.storage.user_code.naming import offer_if_trusted


def open_checked_study(folder: Path) -> Study:
    """A step that would be refused on its day is the plan's error from the first."""
    study = open_study(folder)
    try:
        if study.plan:
            _try_steps(study.plan, folder)
    except BciError as error:
        study.plan, study.plan_error = None, str(error)
    return study


def options_for_step(
    study: Study, code: str, at: tuple[int, int] | None = None, group: str | None = None
) -> SessionOptions:
    """`at` is a day and a step, by default the next; `group` is for someone who has none yet."""
    position, plan = position_of(study, code, at, group), required_plan(study)
    step = plan.schedule[position.day, position.step]
    options = replace(
        _options_of(step, study.folder, plan.language_of(code), code),
        participant=study.participant(code).code,
        position=position,
        sham=sham_for(study, code, position),
    )
    if options.kind != "run" or options.no_calibration or options.erd:
        return options
    path = study.latest_model(code)
    return replace(options, model=load_model(path), model_origin=study.origin_of(path))


def _options_of(
    step: Step, folder: Path, language: str | None, code: str | None = None
) -> SessionOptions:
    return SessionOptions(
        kind="run" if step.kind == "feedback" else "calibration",
        protocol=step_protocol(folder, step, language, code),
        decoder=step.decoder and offer_if_trusted(step.decoder, folder),
        params=step.params,
        adapt=step.adapt,
        compare_static=step.compare_static,
        no_calibration=step.no_calibration,
        erd=step.erd_site(code),
        success_rate=step.success_rate,
        emg_void=step.emg_void,
        actions=load_actions(folder / step.actions) if step.actions else (),
    )


def _try_steps(plan: StudyPlan, folder: Path) -> None:
    """A run is tried against the model that the steps before it will have made."""
    sham = next((group.sham for group in plan.groups.values() if group.sham), None)
    maker: SessionOptions | None = None
    for day_number, day in _numbered(plan):
        for step in day:
            try:
                options = _options_of(step, folder, plan.language)
                is_sham = step.sham and options.kind == "run"
                options = checked(replace(options, sham=sham if is_sham else None), SourceOptions())
                if options.mode == "calibration" or options.no_calibration:
                    maker = options
                elif options.kind == "run" and maker and not options.erd:
                    fitted_to(options, planned_task(maker)[0] or {}, knows_rest=maker.self_paced)
            except BciError as error:
                raise OptionError(
                    f"a {step.kind} step on day {day_number} of {folder / STUDY_FILE} cannot run: "
                    f"{error}"
                ) from None


def _numbered(plan: StudyPlan) -> list[tuple[int, tuple[Step, ...]]]:
    """A day that repeats is tried twice, since its first step then follows its last."""
    days, number = [], 1
    for day in plan.days:
        days += [(number + again, day.steps) for again in range(min(day.repeat, 2))]
        number += day.repeat
    return days
