"""The table of commands."""

import typer

from bci_online.cli.commands import (
    bridge,
    calibrate,
    console,
    control,
    demo,
    doctor,
    evaluate,
    export,
    finish,
    game,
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
from bci_online.cli.trust import with_trust

RUN_USERS_CODE = (
    *(demo.demo, calibrate.calibrate, run.run, evaluate.evaluate, verify.verify),
    *(step.step, study.study, finish.finish),
)
READ_MODELS = (report.report, export.export)

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.callback(invoke_without_command=True)(with_trust(with_groups(console.console)))
for command in (
    *(demo.demo, streams.streams, doctor.doctor, calibrate.calibrate, run.run, control.control),
    *(listen.listen, inspect.inspect, replay.replay, simulate.simulate, evaluate.evaluate),
    *(report.report, verify.verify, schema.schema, keys.keys),
    *(step.baseline, step.step, study.study, study.note, study.correct, study.assign),
    *(finish.finish, export.export, game.game, game.client),
):
    call = with_groups(command)
    if command in RUN_USERS_CODE or command in READ_MODELS:
        call = with_trust(call, runs_code=command in RUN_USERS_CODE)
    app.command()(call)
app.add_typer(bridge.app, name="bridge")
