// Decides what the participant sees at a given time. It touches no element and reads no clock.

import { Timeline } from "./timeline.js";

const LEAST_BAR_SECONDS = 0.3;
const UNCUED_BAR_SECONDS = 1.0;
const LIVE_STALE_SECONDS = 0.5;
const INTENT_SECONDS = 0.7;
const OUTCOME_SECONDS = 1.0;
const OVERDUE_SECONDS = 1.0;
const UNDER_WAY = ["calibrating", "running", "paused", "lost"];
const IN_TRIAL = ["cross", "cue", "imagery", "feedback"];
const AFTER_CUE = ["cue", "imagery", "feedback"];
const REPLACEABLE = ["score", "live", "reward", "erd"];

export class Director {
  state = null;
  connected = false;
  #timeline = new Timeline();
  #session = "";
  #score = null;
  #live = null;
  #cursor = null;
  #intent = null;
  #outcome = null;
  #reward = null;
  #erd = null;

  // `now` is when the message arrived, on the server's clock.
  take(topic, message, now) {
    if (message.session !== this.#session) {
      this.#session = message.session;
      this.#timeline = new Timeline();
      this.#score =
        this.#live =
        this.#cursor =
        this.#intent =
        this.#outcome =
        this.#reward =
        this.#erd =
          null;
    }
    // The console's preview hears both the true feedback and the sham that is shown instead.
    if (topic === "sham") topic = message.replaces;
    else if (this.state?.sham && REPLACEABLE.includes(topic)) return;
    if (topic === "reward") this.#reward = { ...message, arrived: now };
    if (topic === "erd") this.#erd = { ...message, arrived: now };
    if (topic === "state") this.state = message;
    if (topic === "cue") this.#timeline.add(message);
    if (topic === "live") this.#live = { ...message, arrived: now };
    if (topic === "live" && message.cursor) this.#cursor = message;
    if (topic === "intent") this.#intent = { ...message, arrived: now };
    if (topic === "outcome") this.#outcome = { ...message, arrived: now };
    if (topic === "score" && !(this.#score?.trial >= message.trial)) {
      this.#score = { ...message, arrived: now };
    }
  }

  sceneAt(time) {
    const { state } = this;
    if (!state) return {};
    if (state.status === "fitting" || state.status === "finished") return this.#notice("finished");
    if (!this.connected) return this.#notice("offline");
    if (!UNDER_WAY.includes(state.status)) return this.#welcome();
    const held = state.status === "paused" || state.status === "lost";
    if (state.markers || state.mode === "free") {
      if (held) return this.#notice("paused");
      return { cross: true, bar: this.#bar(time, null), ...this.#gauge(time, null) };
    }
    // Intents stop with the pause, so a target must not stay up.
    if (held && state.feedback === "intents") return this.#notice("paused");
    const cue = this.#timeline.at(time);
    if (!cue || cue.phase === "pause") return this.#notice(held ? "paused" : "get_ready");
    if (cue.phase === "end") return this.#notice("finished");
    // An arrow must not stay up because the next phase never came.
    if (time > cue.at + cue.duration + OVERDUE_SECONDS) return this.#notice("paused");
    if (cue.phase === "break") {
      const left = Math.max(1, Math.ceil(cue.at + cue.duration - time));
      const { title, detail } = this.#notice("break");
      return { cue, title, detail: detail.replaceAll("{seconds}", left) };
    }
    if (state.mode === "feedback" && state.feedback === "cursor") return this.#cursorScene(cue);
    if (state.feedback === "intents") return this.#intentsScene(time, cue);
    const bar = this.#bar(time, cue);
    if (cue.phase === "rest" && !bar && state.mode !== "baseline") {
      return { cue, ...this.#notice("rest") };
    }
    const arrow = cue.phase === "cue" ? this.#pointing(cue.label) : null;
    const cross = IN_TRIAL.includes(cue.phase) || Boolean(bar);
    return { cue, bar, arrow, cross, ...this.#gauge(time, cue) };
  }

  // ERD feedback. A rest trial shows none, so that nothing invites an attempt.
  #gauge(time, cue) {
    const [frame, reward] = [this.#erd, this.#reward];
    if (!frame || this.#pointing(frame.label ?? frame.predicted).isRest) return {};
    if (this.state.feedback !== "erd") return {};
    if (cue && !(AFTER_CUE.includes(cue.phase) && cue.trial === frame.trial)) return {};
    if (reward?.trial !== frame.trial) {
      const isFresh = time < frame.arrived + LIVE_STALE_SECONDS;
      return isFresh ? { gauge: { level: frame.level, result: "" } } : {};
    }
    if (!reward.valid || (!cue && time > reward.arrived + UNCUED_BAR_SECONDS)) return {};
    return { gauge: { level: Number(reward.rewarded), result: reward.rewarded ? "hit" : "miss" } };
  }

  #cursorScene(cue) {
    if (cue.phase === "rest") return { cue, ...this.#notice("rest") };
    if (!AFTER_CUE.includes(cue.phase)) return { cue, cross: true };
    const result = this.#outcome?.trial === cue.trial ? this.#outcome.result : "";
    // Frames go on after the target has ended, without a cursor; the dot stays where it got to.
    const cursor = this.#cursor?.trial === cue.trial ? this.#cursor.cursor : [0, 0];
    return { cue, cursor, target: { ...this.#pointing(cue.label), result } };
  }

  // Once a target has ended, the rest of its time is rest.
  #intentsScene(time, cue) {
    const outcome = this.#outcome;
    const scene = { cue, cross: true, bar: this.#intentBar(time) };
    const cued = AFTER_CUE.includes(cue.phase);
    if (cued && outcome?.trial !== cue.trial)
      return { ...scene, target: { ...this.#pointing(cue.label), result: "" } };
    if (cued && time < outcome.arrived + OUTCOME_SECONDS)
      return { ...scene, target: { ...this.#pointing(cue.label), result: outcome.result } };
    return scene;
  }

  #intentBar(time) {
    const intent = this.#intent;
    if (!intent || time > intent.arrived + INTENT_SECONDS) return null;
    return { ...this.#pointing(intent.predicted), length: 0.8, kind: "score" };
  }

  #notice(name) {
    const texts = this.state.wording?.texts ?? {};
    return { title: texts[name], detail: texts[`${name}_detail`] };
  }

  #welcome() {
    const { status, markers, mode, classes, wording, feedback } = this.state;
    const welcome = this.#notice("welcome");
    if (status !== "waiting" || markers || mode === "free") return welcome;
    const { texts } = wording;
    if (mode === "baseline") return { ...welcome, detail: texts.baseline_instruction };
    const legend = classes.map((name) => this.#pointing(name));
    const ring = legend.some((own) => own.isRest && own.direction === "none" && !own.picture);
    const instruction =
      (mode === "feedback" && texts[`${feedback}_instruction`]) || texts.instruction;
    const tellsOfRest = ring || wording.own_texts.includes("rest_instruction");
    const detail = [instruction, tellsOfRest && texts.rest_instruction].filter(Boolean).join("\n");
    return { ...welcome, detail, legend };
  }

  #pointing(name) {
    const own = this.state.wording?.classes[name] ?? {};
    return {
      direction: this.state.directions[name] ?? "none",
      text: own.text ?? name,
      picture: own.picture,
      isWritten: own.is_written,
      isRest: own.is_rest,
    };
  }

  #bar(time, cue) {
    const { mode, feedback } = this.state;
    if (mode === "free") return this.state.self_paced ? this.#intentBar(time) : this.#liveBar(time);
    if (mode === "calibration" || mode === "baseline" || feedback === "none") return null;
    const score = this.#score;
    if (score && this.#stillShows(score, time, cue)) {
      if (!score.valid || score.unsure) return null;
      return { ...this.#pointing(score.predicted), length: score.confidence, kind: "score" };
    }
    const imagining = !cue || (AFTER_CUE.includes(cue.phase) && this.#live?.trial === cue.trial);
    return feedback === "continuous" && imagining ? this.#liveBar(time) : null;
  }

  #stillShows(score, time, cue) {
    if (!cue) return time < score.arrived + UNCUED_BAR_SECONDS;
    if (cue.trial !== score.trial) return false;
    const late = cue.phase === "rest" && time < score.arrived + LEAST_BAR_SECONDS;
    // A window that ends before the imagery does must not bring the bar forward.
    const atOnce = score.early || this.state.feedback === "continuous";
    return late || cue.phase === "feedback" || (atOnce && AFTER_CUE.includes(cue.phase));
  }

  #liveBar(time) {
    const live = this.#live;
    if (!live || live.valid === false || time > live.arrived + LIVE_STALE_SECONDS) return null;
    const [name] = Object.entries(live.probabilities).reduce((a, b) => (b[1] > a[1] ? b : a));
    return { ...this.#pointing(name), length: live.confidence, kind: "live" };
  }
}
