from typing import Annotated

from typer import Option

from bci_online.cli import options
from bci_online.cli.options import Adaptation, Live, Outputs, Signal
from bci_online.cli.printing import note, say_calibration

CALIBRATION_TRIALS = 80


def demo(
    outputs: Outputs,
    speed: options.Speed = 25.0,
    decoder: options.Decoder = "awssp",
    params: options.Params = None,
    adapt: options.Adapt = Adaptation.supervised,
    protocol: Annotated[str, Option(help="The feedback run's protocol.")] = "paper-feedback",
    trials: options.Trials = None,
) -> None:
    """Calibrate on the simulated person, then run adaptive feedback."""
    from msgspec.structs import replace

    from bci_online.analysis.calibration import calibrate
    from bci_online.cli.serving import new_session, serve_session
    from bci_online.core.protocol import load_protocol
    from bci_online.engine.feedback import ComparedDecoder, Scoring
    from bci_online.server.settings import CALIBRATION_PROTOCOL
    from bci_online.sources.replay import check_speed
    from bci_online.sources.simulated_recording import simulate_recording

    check_speed(speed)
    feedback = load_protocol(protocol)
    note(f"Calibrating on {CALIBRATION_TRIALS} simulated trials ...")
    timing = replace(load_protocol(CALIBRATION_PROTOCOL), trials_per_run=CALIBRATION_TRIALS)
    model = calibrate(
        [simulate_recording(timing, seed=1)],
        decoder=decoder,
        params=options.parse_params(params),
        window=feedback.calibration_window,
    )
    say_calibration(model.calibration)
    adapts = model.decoder.adapts and adapt != Adaptation.off
    live = Live(protocol=protocol, trials=trials, participant="demo", seed=0, speed=speed)
    set_up = new_session(
        live,
        Signal(),
        model=model,
        scoring=Scoring(adapt=adapt.value),
        compared=[ComparedDecoder("static", model, "off")] if adapts else [],
    )
    serve_session(set_up, live, outputs)
