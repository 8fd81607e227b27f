"""The rules between decisions and devices, on a made-up clock."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online.core.errors import BciError, OptionError, StreamError
from bci_online.core.plans.device_actions import DeviceAction, load_actions, require_triggers
from bci_online.core.wire.messages import ActionEvent, Compare, Intent, Reject, Reward, Score
from bci_online.core.wire.messages import ShamFeedback as Sham
from bci_online.outputs.actions.decisions import Decision, DecisionFilter
from bci_online.outputs.actions.interlock import Interlock

PORT = {"start": (1,), "stop": (0,), "heartbeat": (46,)}
ACTIONS = [
    DeviceAction(on="score", label="left", serial="a", duration=1, refractory=2, most=3, **PORT),
    DeviceAction(on="reward", serial="a", duration=0.3, most=5, **PORT),
    DeviceAction(on="intent", serial="b", duration=2, **PORT),
]


class Bench:
    """Devices that log what reaches them, and can be unplugged."""

    def __init__(self):
        self.now, self.log, self.unplugged, self.past = 0.0, [], set(), []
        self.restart()

    def restart(self):
        self.interlock = Interlock(ACTIONS, lambda a: Wire(self, a), lambda: self.now, self.past)

    def do(self, step, *arguments):
        if step == "wait":
            self.now += arguments[0]
            self.interlock.stop_expired()
            self.interlock.beat()
        elif step == "plug":
            self.unplugged ^= {arguments[0]}
        elif step == "crash":
            self.restart()
        else:
            getattr(self.interlock, step)(*arguments)


class Wire:
    def __init__(self, bench, action):
        self.bench, self.port = bench, action.serial

    def open(self):
        if self.port in self.bench.unplugged:
            raise StreamError("it is unplugged")

    def _reach(self, what, action):
        self.open()
        self.bench.log.append((what, action, self.bench.now, self.bench.interlock.is_armed))

    def start(self, action):
        self._reach("start", action)

    def stop(self, action):
        self._reach("stop", action)

    def beat(self, heartbeat):
        self._reach("beat", None)

    def close(self):
        pass


decisions = st.builds(
    Decision,
    st.sampled_from(["score", "reward", "intent"]),
    st.sampled_from(["left", "left", "right", "rest"]),
    st.none(),
)
steps = st.one_of(
    st.tuples(st.just("decide"), decisions),
    st.tuples(st.just("test"), st.integers(0, 3)),
    st.tuples(st.just("wait"), st.sampled_from([0.05, 0.4, 3.1])),
    st.sampled_from([("arm", ""), ("arm", ""), ("arm", ""), ("disarm", ""), ("halt", "")]),
    st.sampled_from([("plug", "a"), ("plug", "b"), ("crash",), ("arm", ""), ("wait", 3.1)]),
)


@settings(max_examples=150)
@given(st.lists(steps, min_size=40, max_size=120))
def test_in_any_order_each_start_is_armed_within_its_limits_and_stopped(script):
    bench = Bench()
    # At the end the devices are back, and the operator arms and disarms once more.
    for step in [*script, ("disarm", ""), None, ("arm", ""), ("disarm", "")]:
        n_before = len(bench.log)
        try:
            bench.do(*step) if step else bench.unplugged.clear()
        except BciError:
            assert step[0] in ("arm", "test")
        bench.past += bench.interlock.news
        bench.interlock.news.clear()
        if step and step[0] == "decide":
            started = [action for what, action, *_ in bench.log[n_before:] if what == "start"]
            assert all(action.on == step[1].trigger for action in started)
            assert not started or step[1].label != "rest"
        if step and step[0] in ("halt", "disarm"):
            assert not bench.interlock.is_running
    assert all(armed for what, _, _, armed in bench.log if what != "stop")
    for number, action in enumerate(ACTIONS, 1):
        own = [(what, time) for what, whose, time, _ in bench.log if whose is action]
        order = "".join(what[2] for what, _ in own)  # stArt and stOp
        assert "aa" not in order and not order.endswith("a")
        starts = [time for what, time in own if what == "start"]
        assert len(starts) <= (action.most or len(starts))
        assert all(b - a >= action.refractory for a, b in itertools.pairwise(starts))
        recorded = [m.event for m in bench.past if getattr(m, "action", None) == number]
        assert recorded.count("start") == recorded.count("stop") >= len(starts)


def test_an_action_lasts_its_duration_then_rests_and_ends_at_its_most():
    bench = Bench()
    bench.do("arm", "")
    for _ in range(60):
        bench.do("decide", Decision("score", "left", 1))
        bench.do("wait", 0.25)
    sent = [(what, time) for what, action, time, _ in bench.log if action]
    assert sent == [(w, t + s) for t in (0, 3, 6) for w, s in (("start", 0), ("stop", 1))]
    assert [m.code for m in bench.interlock.news if m.topic == "warning"] == ["action-most"]
    with pytest.raises(OptionError, match="its most"):
        bench.do("test", 1)


def test_one_device_failing_stops_the_other_and_disarms():
    bench = Bench()
    for step in [("arm", ""), ("test", 1), ("test", 3), ("plug", "a"), ("wait", 0.2)]:
        bench.do(*step)
    *_, stopped, disarmed, warning = bench.interlock.news
    assert isinstance(stopped, ActionEvent) and (stopped.event, stopped.action) == ("stop", 3)
    assert disarmed.event == "disarmed" and "stop could not be sent" in warning.message
    with pytest.raises(StreamError, match="check its name and cable"):
        bench.do("arm", "")


def score(kind=Score, **fields):
    sound = {"trial": 1, "label": "left", "predicted": "left", "valid": True, "artifact": False}
    rest = {"probabilities": {}, "confidence": 1, "bar": 1, "reason": None, "decoder": ""}
    return kind(**sound | rest | fields)


def reward(**fields):
    return Reward(
        **{"trial": 1, "label": "left", "valid": True, "rewarded": True} | fields, threshold=0
    )


def intent(**fields):
    return Intent(predicted="left", confidence=1, decided_time=0, **fields)


def sham(replaces, **fields):
    shown = {"trial": 1, "predicted": "left", "valid": True, "unsure": False, "rewarded": True}
    return Sham(replaces=replaces, probabilities={}, confidence=1, bar=1, **shown | fields)


def decided(*messages, is_sham=False):
    found = map(DecisionFilter(is_sham=is_sham).decision_in, messages)
    return [decision.trigger for decision in found if decision]


def test_only_sound_and_timely_decisions_pass():
    assert decided(score(), score(label=None), reward(), intent()) == [
        *("score", "score", "reward", "intent")
    ]
    flaws = [{"valid": False}, {"late": True}]
    assert not decided(*(reward(**flaw) for flaw in [*flaws, {"rewarded": False}, {"label": None}]))
    flaws += [{"trusted": False}, {"artifact": True}, {"unsure": True}, {"predicted": "right"}]
    assert not decided(*(score(**flaw) for flaw in flaws))
    assert not decided(score(Compare), intent(latency_ms=1001), Reject(trial=1), score(), reward())
    assert decided(Reject(trial=1), Reject(trial=1, undone=True), score()) == ["score"]


def test_in_a_sham_run_what_is_shown_decides_but_only_on_a_sound_signal():
    def shown(*messages):
        return decided(*messages, is_sham=True)

    assert shown(score(predicted="right"), sham("score"), sham("score")) == ["score"]
    assert shown(reward(rewarded=False), sham("erd"), sham("reward")) == ["reward"]
    assert not shown(score(), sham("score", predicted="right"), intent())
    assert not shown(reward(), sham("reward", rewarded=False), score(), sham("live"))
    assert not shown(score(trusted=False), sham("score"), reward(late=True), sham("reward"))


GOOD = '[[action]]\non = "score"\nserial = "p"\nstart = "1"\nstop = [0, 255]\nduration = 1\n'


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no [[action]] table"),
        (GOOD.replace("[[action]]", "[action]"), "no [[action]] table"),
        (GOOD + "durations = 2", "write 'duration'"),
        (GOOD.replace("duration = 1", ""), "duration"),
        *((GOOD.replace("n = 1", f"n = {bad}"), "duration") for bad in (0, -1, "nan", "inf")),
        (GOOD.replace("score", "live"), "on"),
        (GOOD.replace("stop = [0, 255]", ""), "both start and stop"),
        (GOOD.replace("255", "256"), "stop"),
        (GOOD.replace('"1"', '""'), "start"),
        (GOOD + 'key = "a"', "either serial or key"),
        (GOOD + 'heartbeat = "1"', "also a stop or a heartbeat"),
        (GOOD + "most = -1", "most"),
        (GOOD + "blank = -1", "blank"),
        (GOOD + "blank = true", "blank"),
        (GOOD + GOOD + "baud = 300", "two values of baud"),
    ],
)
def test_a_bad_actions_file_is_refused(tmp_path, text, complaint):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(BciError) as refusal:
        load_actions(tmp_path / "a.toml")
    assert complaint in str(refusal.value).replace(str(tmp_path), "")


def test_what_an_actions_file_means(tmp_path):
    key = '[[action]]\non = "intent"\nlabel = "up"\nkey = "w"\nduration = 1\n'
    blanks = "".join(f"{GOOD}blank = {value}\n" for value in ("0", "1", "false"))
    (tmp_path / "a.toml").write_text(GOOD + key + blanks)
    actions = load_actions(tmp_path / "a.toml")
    assert (bytes(actions[0].start), bytes(actions[0].stop)) == (b"1", b"\0\xff")
    assert [action.blank_seconds for action in actions] == [0, None, 0, 1, None]
    with pytest.raises(OptionError, match=r"action 2 .* self-paced"):
        require_triggers(actions, ["score"], ["up"])
    with pytest.raises(OptionError, match="action 2 is for the class 'up'"):
        require_triggers(actions, ["score", "intent"], ["left", "right"])
