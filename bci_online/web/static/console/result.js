// Says whether a calibration is good enough to go on with.

import { byId, html, svg } from "../shared/dom.js";
import { bandList, finePercent, joined, percent, sentence } from "./format.js";

// 70% with two classes, the usual criterion for control; more classes need the same kappa.
const USABLE_KAPPA = 0.4;
const VERDICTS = {
  good: ["Good enough for feedback", "The classes can be told apart well enough to steer the bar."],
  weak: [
    "Above chance, but weak",
    "Feedback will often be wrong at first. Go on with adaptation, or calibrate again with more trials.",
  ],
  chance: [
    "Not better than guessing",
    "Check the electrodes around C3 and C4. Ask the participant to feel the movement rather than picture it, and calibrate again with more trials.",
  ],
  near: [
    "Too close to chance to tell",
    "This result may be luck. Calibrate again with more trials, or let a feedback run decide.",
  ],
  doubtful: [
    "Check this before you believe it",
    "Something about the cues or the channels is odd. The notes say what, and how to put it right.",
  ],
  confounded: [
    "This may not be brain control",
    "The classes differ mostly in eye or muscle activity. Ask the participant to keep their eyes on the cross and their face and arms slack, and calibrate again.",
  ],
};
const DOUBTS = ["blocked-cues", "multiplied-cues", "lone-channel"];
const CONFOUNDS = { eyes: "Eye movements", muscle: "Muscle activity" };

let drawn = "";

function verdictOn({ calibration, classes }) {
  if (calibration?.warnings.some((code) => DOUBTS.includes(code))) return "doubtful";
  if (!calibration || calibration.accuracy <= calibration.chance_limit) return "chance";
  if (calibration.confounds.length) return "confounded";
  if (calibration.warnings.includes("near-chance")) return "near";
  const chance = 1 / classes.length;
  return calibration.accuracy >= chance + USABLE_KAPPA * (1 - chance) - 1e-9 ? "good" : "weak";
}

export function drawResult(state) {
  const { calibration, status, error } = state;
  const verdict = verdictOn(state);
  const usable = verdict === "good" || verdict === "weak";
  byId("to-feedback").classList.toggle("primary", usable);
  byId("to-feedback").disabled = !calibration;
  byId("calibrate-again").classList.toggle("primary", !usable);
  const key = JSON.stringify([calibration, status, error, state.mode]);
  if (key === drawn) return;
  drawn = key;
  /** @param {string[]} texts */
  const words = ([title, text]) => html("div", {}, html("h2", {}, title), html("p", {}, text));
  if (state.mode === "baseline") {
    const text = error ?? "Its report gives the mu peak and the SMR predictor.";
    byId("result").replaceChildren(words(["The baseline is recorded", sentence(text)]));
  } else if (calibration && status !== "fitting") {
    const caption = html("small", {}, "cross-validated accuracy");
    const figure = html("p", { class: "figure" }, finePercent(calibration.accuracy), caption);
    byId("result").replaceChildren(
      words(VERDICTS[verdict]),
      figure,
      gauge(calibration),
      facts(calibration),
    );
  } else if (status === "fitting") {
    byId("result").replaceChildren(words(["Fitting the decoder", "This takes a few seconds."]));
  } else {
    byId("result").replaceChildren(
      words(["No model was made", sentence(error ?? "no trial was taken.")]),
    );
  }
}

function gauge({ accuracy, chance_limit }) {
  const width = (share) => `${100 * share}%`;
  const label = (text, share, anchor) =>
    svg("text", { x: width(share), y: 50, "text-anchor": anchor }, text);
  return svg(
    "svg",
    { class: "gauge", height: 54, "aria-hidden": true },
    svg("rect", { class: "track", width: "100%", y: 4, height: 26 }),
    svg("rect", { class: "track guessing", width: width(chance_limit), y: 4, height: 26 }),
    svg("rect", { class: "area correct", width: width(accuracy), y: 12, height: 10 }),
    svg("line", { class: "curve limit", x1: width(chance_limit), x2: width(chance_limit), y2: 36 }),
    label("0%", 0, "start"),
    label(
      `Chance limit ${finePercent(chance_limit)}`,
      chance_limit,
      chance_limit > 0.85 ? "end" : "middle",
    ),
    chance_limit <= 0.85 && label("100%", 1, "end"),
  );
}

function operatingCurve({ points }) {
  const headings = ["False a minute", "Hits", "Wrong", "Delay"];
  const cells = ({ asked, hit_rate, wrong_rate, delay }) => [
    String(asked),
    percent(hit_rate),
    percent(wrong_rate),
    delay === null ? "–" : `${delay.toFixed(1)} s`,
  ];
  const row = (kind, texts) =>
    html(
      "tr",
      {},
      texts.map((text) => html(kind, {}, text)),
    );
  const rows = points.map((point) => row("td", cells(point)));
  return html("table", { class: "operating-curve" }, row("th", headings), rows);
}

function facts(calibration) {
  const { decoder, n_trials, n_left_out, chance_limit, bands, notes, candidates } = calibration;
  const { bad_channels, confounds } = calibration;
  const ranked = Object.entries(candidates).sort((a, b) => b[1] - a[1]);
  const row = ([name, share]) =>
    html("tr", {}, html("td", {}, name), html("td", {}, finePercent(share)));
  const rows = [
    ["Decoder", decoder],
    ["Trials", joined(`${n_trials} used`, `${n_left_out} left out`)],
    [
      "Chance limit",
      `${finePercent(chance_limit)}: guessing does better in at most 1 of 20 such calibrations`,
    ],
    bad_channels.length && ["Channels left out", bad_channels.join(", ")],
    confounds.length && ["Classes differ in", confounds.map((name) => CONFOUNDS[name]).join(", ")],
    calibration.self_paced && ["Self-paced", operatingCurve(calibration.self_paced)],
    bands.length && ["Bands", bandList(bands)],
    ranked.length && ["Decoders tried", html("table", {}, ranked.map(row))],
    notes.length && ["Notes", notes.map((note) => html("p", {}, sentence(note)))],
  ];
  return html(
    "dl",
    {},
    rows.filter(Boolean).flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
  );
}
