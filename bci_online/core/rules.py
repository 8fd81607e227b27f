"""What each released version does, so that a stored session is recomputed as it ran.

A session runs by the rules of its format version. A model remembers the rules that it was fitted
under, and its decoder keeps to those. Code asks for a field here, and never compares versions.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Rules:
    version: int
    conditions: bool = False
    """Hum is removed, bad channels are interpolated, and a model holds a profile of the head."""
    checks_cues: bool = False
    """A repeated cue counts once, and cues that cannot be what was meant are named."""
    bar_follows_screen: bool = False
    """`bar` is negative for the class that points left or down, whatever the classes' order."""
    learns_after_frames: bool = False
    """Learning waits for the next frame, after which there is the most time for it."""
    longer_tail_if_large: bool = False
    """Conditioning begins sooner on a very large window."""
    guards_every_entry: bool = False
    """Early scores and taught stretches are checked as trials are, and `reject` undoes `teach`."""
    judges_the_window: bool = False
    """A fault must show in the window itself, and a lasting difference becomes the usual."""
    watches_class_artifacts: bool = False
    """Nothing is learnt while eyes, muscles or a stimulator tell the classes apart."""
    lean_riemann: bool = False
    """`riemann` has a bounded map for the logarithm, and only the parts that earn their place."""
    gives_control: bool = False
    """With a rest model, `live` has a control value that is zero at rest."""
    forgets_cues_at_a_loss: bool = False
    """A cue is no repeat of one from before a loss, after which the clock may have gone back."""


_FIRST = Rules(version=1)
_SECOND = replace(
    _FIRST,
    version=2,
    conditions=True,
    checks_cues=True,
    bar_follows_screen=True,
    learns_after_frames=True,
    longer_tail_if_large=True,
)
_THIRD = replace(
    _SECOND,
    version=3,
    gives_control=True,
    guards_every_entry=True,
    forgets_cues_at_a_loss=True,
    lean_riemann=True,
    judges_the_window=True,
    watches_class_artifacts=True,
)
RULES = {rules.version: rules for rules in (_FIRST, _SECOND, _THIRD)}
CURRENT_RULES = RULES[max(RULES)]
