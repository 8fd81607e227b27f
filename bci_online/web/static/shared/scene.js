// Decides what the participant sees at a given time. It touches no element and reads no clock.

import { Timeline } from "./timeline.js";

const LEAST_BAR_SECONDS = 0.3;
const UNCUED_BAR_SECONDS = 1.0;
const LIVE_STALE_SECONDS = 0.5;
const OVERDUE_SECONDS = 1.0;
const UNDER_WAY = ["calibrating", "running", "paused", "lost"];
const IN_TRIAL = ["cross", "cue", "imagery", "feedback"];
const AFTER_CUE = ["cue", "imagery", "feedback"];

const PAUSED = { title: "Paused", detail: "Relax. We will go on in a moment." };
const FINISHED = { title: "Finished", detail: "Thank you. You can relax." };
const GET_READY = { title: "Get ready" };

export class Director {
  state = null;
  connected = false;
  #timeline = new Timeline();
  #session = "";
  #score = null;
  #live = null;

  // `now` is when the message arrived, on the server's clock.
  take(topic, message, now) {
    if (message.session !== this.#session) {
      this.#session = message.session;
      this.#timeline = new Timeline();
      this.#score = this.#live = null;
    }
    if (topic === "state") this.state = message;
    if (topic === "cue") this.#timeline.add(message);
    if (topic === "live") this.#live = { ...message, arrived: now };
    if (topic === "score" && !(this.#score?.trial >= message.trial)) {
      this.#score = { ...message, arrived: now };
    }
  }

  sceneAt(time) {
    const { state } = this;
    if (state?.status === "fitting" || state?.status === "finished") return FINISHED;
    if (!this.connected || !state)
      return { title: "One moment", detail: "Waiting for the server." };
    if (!UNDER_WAY.includes(state.status)) return this.#welcome();
    const held = state.status === "paused" || state.status === "lost";
    if (state.markers || state.mode === "free") {
      return held ? PAUSED : { cross: true, bar: this.#bar(time, null) };
    }
    const cue = this.#timeline.at(time);
    if (!cue || cue.phase === "pause") return held ? PAUSED : GET_READY;
    if (cue.phase === "end") return FINISHED;
    // An arrow must not stay up because the next phase never came.
    if (time > cue.at + cue.duration + OVERDUE_SECONDS) return PAUSED;
    if (cue.phase === "break") {
      const left = Math.max(1, Math.ceil(cue.at + cue.duration - time));
      return { cue, title: "Break", detail: `You can move. The next run begins in ${left} s.` };
    }
    const bar = this.#bar(time, cue);
    if (cue.phase === "rest" && !bar) return { cue, title: "Rest" };
    const arrow = cue.phase === "cue" ? this.#pointing(cue.label) : null;
    return { cue, bar, arrow, cross: IN_TRIAL.includes(cue.phase) || Boolean(bar) };
  }

  #welcome() {
    const cued =
      this.state.status === "waiting" && !this.state.markers && this.state.mode !== "free";
    const detail = cued
      ? "Look at the cross. From the arrow on, keep imagining that movement until “Rest”."
      : "Sit comfortably. We will begin shortly.";
    const legend = cued ? this.state.classes.map((name) => this.#pointing(name)) : [];
    return { title: "Welcome", detail, legend };
  }

  #pointing(name) {
    return { name, direction: this.state.directions[name] ?? "none" };
  }

  #bar(time, cue) {
    const { mode, feedback } = this.state;
    if (mode === "free") return this.#liveBar(time);
    if (mode === "calibration" || feedback === "none") return null;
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
    if (!live || time > live.arrived + LIVE_STALE_SECONDS) return null;
    const [name] = Object.entries(live.probabilities).reduce((a, b) => (b[1] > a[1] ? b : a));
    return { ...this.#pointing(name), length: live.confidence, kind: "live" };
  }
}
