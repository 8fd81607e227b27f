"""The defaults and checks of a run with ERD feedback."""

from collections.abc import Sequence
from dataclasses import replace

from bci_online.analysis.evaluation.rewards import RewardEvaluation, reward_sessions
from bci_online.builder.options import SessionOptions
from bci_online.core.defaults import erd_hand
from bci_online.core.errors import OptionError
from bci_online.core.signal.marker_classes import REST, classes_named, is_rest
from bci_online.core.signal.recording import Recording
from bci_online.engine.erd.rest_before_cue import require_rest, require_rest_in
from bci_online.engine.model import DEFAULT_WINDOW, Task
from bci_online.formats.recordings import read_recording
from bci_online.storage.manifest import SourceOptions


def check_no_erd_options(options: SessionOptions) -> None:
    if options.success_rate is not None or options.emg or options.emg_void:
        raise OptionError("--success-rate, --emg and --emg-void are for ERD feedback; add --erd.")


def checked_erd(options: SessionOptions) -> SessionOptions:
    of_a_decoder = {
        "--model": options.model,
        "--no-calibration": options.no_calibration or options.from_others,
        "--decoder": options.decoder,
        "--set": options.params,
        "--also": options.compared or options.compare_static,
        "--threshold": options.threshold,
        "--early": options.early is not None,
        "--free": options.free,
        "--self-paced": options.scoring.needs_no_cues,
        "a protocol with targets": options.scoring.targets,
    }
    for name, is_given in of_a_decoder.items():
        if is_given:
            raise OptionError(f"--erd uses no decoder, so it does not go with {name}; give one.")
    protocol = options.protocol
    window = options.window or (protocol.calibration_window if protocol else DEFAULT_WINDOW)
    if window[0] < 0 or window[1] - window[0] < 1:
        raise OptionError(
            f"for ERD the window {window[0]:g}:{window[1]:g} must lie after the cue and last a "
            "second or more; write it as in --window 0.5:4."
        )
    if protocol:
        cycle = protocol.cue_at + protocol.imagery_duration + protocol.feedback_duration
        busy = (window[0], max(window[1], protocol.imagery_duration))
        require_rest([0, cycle + protocol.rest], busy, f"the protocol {protocol.name}")
    if all(map(is_rest, options.classes or [""])):
        raise OptionError("every class is rest; name the attempt too, as in --classes right,rest.")
    return options


def check_replay(source: SourceOptions, task: Task) -> None:
    recording = read_recording(str(source.recording), channel_names=source.channel_names)
    require_rest_in(recording, task)


def with_erd_classes(options: SessionOptions) -> SessionOptions:
    """Where nothing else names the classes, they are the site's own hand and rest."""
    if options.erd and not (options.classes or options.protocol):
        return replace(options, classes=classes_named([erd_hand(options.erd), REST]))
    return options


def rewards_for(recordings: Sequence[Recording], options: SessionOptions) -> RewardEvaluation:
    """Evaluate recordings with `checked` options."""
    erd = options.scoring.erd
    assert erd
    return reward_sessions(
        recordings, erd, options.classes, options.window, options.channels, options.cue_gap
    )
