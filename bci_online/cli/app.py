"""The table of commands."""

import typer

from bci_online.cli import (
    bridge,
    calibrate,
    console,
    control,
    demo,
    doctor,
    evaluate,
    export,
    inspect,
    keys,
    listen,
    replay,
    report,
    run,
    schema,
    simulate,
    step,
    streams,
    study,
    verify,
)
from bci_online.cli.option_groups import with_groups

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.callback(invoke_without_command=True)(with_groups(console.console))
for command in (
    *(demo.demo, streams.streams, doctor.doctor, calibrate.calibrate, run.run, control.control),
    *(listen.listen, inspect.inspect, replay.replay, simulate.simulate, evaluate.evaluate),
    *(report.report, verify.verify, schema.schema, keys.keys),
    *(step.baseline, step.step, study.study, study.note, study.correct, study.assign),
    export.export,
):
    app.command()(with_groups(command))
app.add_typer(bridge.app, name="bridge")
