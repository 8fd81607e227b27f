// The last half minute of `live`, with the intents that fired in it.

import { percent, plural } from "./format.js";
import { Plot, placeholder, seriesStyle } from "./plot.js";

const FRAMES_PER_SECOND = 16;
const SECONDS = 30;

export class LiveChart {
  #session = "";
  #frames = [];
  #intent = null;

  // Frames are counted, not timed, so that a faster simulation draws the same picture.
  add(live) {
    if (live.session !== this.#session) this.#frames = [];
    this.#session = live.session;
    this.#frames.push({ ...live, intent: this.#intent });
    this.#frames = this.#frames.slice(-SECONDS * FRAMES_PER_SECOND);
    this.#intent = null;
  }

  // An intent comes just before the frame of the same samples.
  mark(intent) {
    this.#intent = intent;
  }

  draw(root, state) {
    const frames = this.#session === state.session ? this.#frames : [];
    if (!frames.length) return placeholder(root, "Appears with the first live value.");
    const points = (value) =>
      frames.map((frame, index) => [(index + 1 - frames.length) / FRAMES_PER_SECOND, value(frame)]);
    const y = { range: [0, 1], ticks: [0, 0.5, 1], text: percent };
    const fired = points(({ intent }) => intent?.confidence).filter(([, own]) => own !== undefined);
    const summary = `${plural(fired.length, "intent")} in the last ${SECONDS} s`;
    const plot = new Plot(root, { range: [-SECONDS, 0], name: "s" }, y, summary);
    const blocked = points(({ valid }) => valid).filter(([, valid]) => !valid);
    plot.boxes(
      "chance",
      "Not valid",
      blocked.map(([x]) => [x - 1 / FRAMES_PER_SECOND, x, 1]),
    );
    // With two classes the second curve would only mirror the first.
    const drawn = state.classes.length === 2 ? state.classes.slice(0, 1) : state.classes;
    drawn.forEach((name, index) =>
      plot.curve(
        seriesStyle(index),
        name,
        points(({ probabilities }) => probabilities[name]),
      ),
    );
    if (state.self_paced)
      plot.curve(
        "main",
        "Active",
        points(({ active }) => active ?? 0),
      );
    plot.marks("update", "Intent", fired);
  }
}
