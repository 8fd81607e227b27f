from typing import Annotated

from typer import Option

from bci_online.cli import options
from bci_online.cli.options import Adaptation, Outputs, ServerOptions, Signal
from bci_online.cli.output.printing import note, say_calibration
from bci_online.core.defaults import DEFAULT_DECODER, DEFAULT_PROTOCOLS, REST_CALIBRATION

CALIBRATION_TRIALS = 80


def demo(
    outputs: Outputs,
    speed: Annotated[
        float | None, Option(help="Times real time. Default: 25, or 4 with targets to watch.")
    ] = None,
    decoder: options.Decoder = DEFAULT_DECODER,
    params: options.Params = None,
    adapt: options.Adapt = Adaptation.supervised,
    protocol: Annotated[
        str | None, Option(help="The run's protocol. Default: paper-feedback, or self-paced.")
    ] = None,
    self_paced: Annotated[
        bool, Option("--self-paced", help="Learn rest too, and choose targets with intents.")
    ] = False,
    trials: options.Trials = None,
) -> None:
    """Calibrate on the simulated person, then run adaptive feedback."""
    from msgspec.structs import replace

    from bci_online.analysis.calibration.fitting import calibrate
    from bci_online.cli.serving import new_session, serve_session
    from bci_online.core.plans.protocol import load_protocol
    from bci_online.sources.replay import check_speed
    from bci_online.sources.simulated_recording import simulate_recording
    from bci_online.storage.user_code.naming import offer

    protocol = protocol or ("self-paced" if self_paced else DEFAULT_PROTOCOLS["feedback"])
    feedback = load_protocol(protocol)
    self_paced |= feedback.is_self_paced
    has_targets = feedback.feedback in ("cursor", "intents")
    check_speed(speed := (4.0 if has_targets else 25.0) if speed is None else speed)
    timing = replace(
        load_protocol(DEFAULT_PROTOCOLS["calibration"]), trials_per_run=CALIBRATION_TRIALS
    )
    if self_paced:
        timing = load_protocol(REST_CALIBRATION)
    note(f"Calibrating on {timing.n_trials} simulated trials ...")
    model = calibrate(
        [simulate_recording(timing, seed=1)],
        decoder=offer(decoder),
        params=options.parse_params(params),
        window=None if has_targets or self_paced else feedback.calibration_window,
        with_rest=self_paced,
    )
    say_calibration(model.calibration)
    adapts = model.decoder.adapts and adapt != Adaptation.off and not self_paced
    live = ServerOptions(protocol=protocol, trials=trials, participant="demo", seed=0, speed=speed)
    set_up = new_session(
        live,
        Signal(),
        model=model,
        kind="run",
        adapt=adapt.value,
        self_paced=self_paced,
        compare_static=adapts,
    )
    serve_session(set_up, live, outputs)
