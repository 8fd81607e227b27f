// The charts of a run.

import { byId } from "../shared/dom.js";
import { whyLeftOut } from "./counting.js";
import { bandList, percent, plural, sentence, shortened } from "./format.js";
import { accuracy, chanceLevel, chanceLimit, isCorrect, runningAccuracy } from "./metrics.js";
import { Plot, placeholder, seriesStyle, ticks } from "./plot.js";
import { drawRewards } from "./rewards.js";
import { isUncued } from "./steps.js";

const MOST_CHARTS = 4;
const LIMIT_POINTS = 120;
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

const hasLive = ({ mode, feedback, self_paced, status }) =>
  status !== "finished" &&
  (mode === "free" || self_paced || ["continuous", "cursor"].includes(feedback));

export function drawCharts(state, log, liveChart) {
  const scores = log.all("score");
  // A rejection sends the weights of its trial and the later ones again.
  const byTrial = new Map(log.all("weights").map((own) => [own.trial, own]));
  const weights = [...byTrial.values()].sort((a, b) => a.trial - b.trial);
  const outcomes = log.all("outcome");
  const last = (scores.at(-1) ?? outcomes.at(-1) ?? log.all("reward").at(-1))?.trial ?? 0;
  const planned = state.status === "finished" ? last : state.n_trials;
  const trials = { range: [0, Math.max(planned ?? 20, last, 5) + 0.5], name: "Trial" };
  const hasTargets = ["cursor", "intents"].includes(state.feedback);
  const hasIntents = state.self_paced && !hasLive(state);
  const hasScores =
    !state.erd && (!isUncued(state) || !(hasTargets || hasIntents || hasLive(state)));
  const hasWeights = hasScores && weights.length > 0;
  const drifts = weights.some(({ threshold }) => threshold !== null);
  /** @type {[string, boolean, (root: HTMLElement) => void][]} */
  const charts = [
    ["live", hasLive(state), (root) => liveChart.draw(root, state)],
    ["intents", hasIntents, (root) => drawIntents(root, state, log.all("intent"))],
    ["targets", hasTargets, (root) => drawTargets(root, trials, log)],
    ["rewards", Boolean(state.erd), (root) => drawRewards(root, trials, state, log)],
    ["accuracy", hasScores, (root) => drawAccuracy(root, trials, state, log)],
    ["confidence", hasScores, (root) => drawConfidence(root, trials, state, log)],
    ["weights", hasWeights, (root) => drawWeights(root, weights)],
    ["drift", hasWeights && drifts, (root) => drawDrift(root, trials, weights, log.updates)],
  ];
  const shown = charts.filter(([, applies]) => applies).slice(0, MOST_CHARTS);
  // The panels settle first, since the charts take their size.
  for (const chart of charts) {
    const panel = byId(`${chart[0]}-chart`).parentElement;
    panel.hidden = !shown.includes(chart);
    panel.classList.toggle("wide", shown.length === 3 && chart === shown[2]);
  }
  byId("charts").dataset.panels = String(shown.length);
  for (const [name, , draw] of shown) draw(byId(`${name}-chart`));
}

function drawIntents(root, { classes }, intents) {
  if (!intents.length) return placeholder(root, "No intent fired.");
  const rows = classes.filter((name) => intents.some(({ predicted }) => predicted === name));
  const points = intents.map(({ decided_time, predicted }) => [
    decided_time - intents[0].decided_time,
    rows.indexOf(predicted),
  ]);
  const last = Math.max(10, points.at(-1)[0]);
  const x = { range: [-0.02 * last, 1.02 * last], name: "s" };
  const text = (row) => shortened(rows[row], 7);
  const y = { range: [rows.length - 0.5, -0.5], ticks: [...rows.keys()], text };
  const plot = new Plot(root, x, y, plural(intents.length, "intent"));
  plot.marks("update", "Intent, by the time since the first", points);
}

function drawTargets(root, trials, log) {
  const { rejected } = log;
  const outcomes = log.all("outcome");
  if (!outcomes.length) return placeholder(root, "Appears with the first target.");
  const top = Math.max(1, 1.1 * largest(outcomes.map(({ seconds }) => seconds)));
  const y = { range: [0, top], ticks: ticks(0, top, 4), text: (value) => `${value} s` };
  const plot = new Plot(root, trials, y, `${plural(outcomes.length, "target")} so far`);
  const styles = {
    hit: "correct",
    miss: "wrong",
    timeout: "unlabelled",
    invalid: "chance",
    rejected: "hollow",
  };
  for (const [result, style] of Object.entries(styles)) {
    const own = outcomes.filter(
      (outcome) => (whyLeftOut(outcome, rejected) ?? outcome.result) === result,
    );
    const bars = own.map(({ trial, seconds }) => [trial - 0.36, trial + 0.36, seconds]);
    plot.boxes(style, sentence(result), bars);
  }
}

function whyEmpty(state, otherwise) {
  if (state.mode === "free") return "Free running has no trials.";
  return state.status === "finished" ? "No trial counted." : otherwise;
}

function drawAccuracy(root, trials, state, log) {
  const counted = log.counted();
  if (!counted.length) {
    return placeholder(root, whyEmpty(state, "Appears with the first trial of known class."));
  }
  const y = { range: [0, 1], ticks: [0, 0.25, 0.5, 0.75, 1], text: percent };
  const plot = new Plot(root, trials, y, `Accuracy is ${percent(accuracy(counted))}`);
  const chance = chanceLevel(counted);
  const stride = Math.ceil(counted.length / LIMIT_POINTS);
  const limits = counted.flatMap(({ trial }, index) =>
    (counted.length - 1 - index) % stride ? [] : [[trial, chanceLimit(index + 1, chance)]],
  );
  const floor = [
    [limits.at(-1)[0], 0],
    [limits[0][0], 0],
  ];
  plot.polygons("chance", "Within chance", [[...limits, ...floor]]);
  log.compared.forEach(([name, own], index) =>
    plot.curve(seriesStyle(index), name, runningAccuracy(own)),
  );
  plot.curve("main", state.decoder ?? "Decoder", runningAccuracy(counted));
}

function drawConfidence(root, trials, state, log) {
  const scores = log.all("score");
  if (!scores.length) return placeholder(root, whyEmpty(state, "Appears with the first score."));
  const { rejected } = log;
  const y = { range: [-1, 1], ticks: [-1, -0.5, 0, 0.5, 1], text: (v) => percent(Math.abs(v)) };
  const plot = new Plot(root, trials, y, `Confidence of ${plural(scores.length, "trial")}`);
  const kept = (score) => score.valid && !rejected.has(score.trial);
  const bars = (chosen, sign) =>
    chosen.map(({ trial, confidence }) => [trial - 0.36, trial + 0.36, sign * confidence]);
  const counted = log.counted();
  plot.boxes("correct", "Correct", bars(counted.filter(isCorrect), 1));
  plot.boxes(
    "wrong",
    "Wrong",
    bars(
      counted.filter((s) => !isCorrect(s)),
      -1,
    ),
  );
  plot.boxes(
    "unlabelled",
    "No label",
    bars(
      scores.filter((s) => kept(s) && s.label === null),
      1,
    ),
  );
  plot.marks(
    "artifact",
    "Artifact",
    scores.filter((s) => s.artifact).map((s) => [s.trial, -0.93]),
  );
  plot.marks(
    "untrusted",
    "Not trusted",
    scores.filter((s) => s.valid && !s.trusted).map((s) => [s.trial, -0.78]),
  );
  plot.marks(
    "left-out",
    "Left out",
    scores.filter((s) => !kept(s)).map((s) => [s.trial, 0]),
  );
}

function drawWeights(root, history) {
  const [first, now] = [history[0], history.at(-1)];
  const top = largest([...first.weights, ...now.weights]) * 1.08 || 1;
  const [low, high] = [now.frequencies[0], now.frequencies.at(-1)];
  const y = { range: [0, top], ticks: ticks(0, top, 4), text: String };
  const plot = new Plot(
    root,
    { range: [low, high], name: "Hz" },
    y,
    `Bands: ${bandList(now.bands)}`,
  );
  const points = ({ frequencies, weights }) => frequencies.map((f, index) => [f, weights[index]]);
  const inside = (hertz) => Math.min(high, Math.max(low, hertz));
  plot.boxes(
    "band",
    "Bands in use",
    now.bands.map(([from, to]) => [inside(from), inside(to), top]),
  );
  if (first !== now) plot.curve("earlier", "At the start", points(first));
  plot.curve("main", "Now", points(now));
}

function drawDrift(root, trials, history, updates) {
  const { threshold } = history.findLast((weights) => weights.threshold !== null);
  const byTrial = new Map(history.map(({ trial, ddw }) => [trial, ddw]));
  for (const { trial, ddw } of updates) byTrial.set(trial, ddw);
  const points = [...byTrial].filter(([, ddw]) => ddw !== null).sort((a, b) => a[0] - b[0]);
  const values = points.map(([, ddw]) => ddw);
  const range = [-largest(values.map((v) => -v)), 1.15 * largest([threshold, ...values]) || 1];
  const y = { range, ticks: ticks(...range, 4), text: (value) => `${value}%` };
  const plot = new Plot(root, trials, y, `${plural(updates.length, "band update")} so far`);
  plot.curve("main", "DDW", points);
  plot.curve(
    "limit",
    "Threshold",
    trials.range.map((trial) => [trial, threshold]),
  );
  plot.marks(
    "update",
    "Band update",
    updates.map(({ trial, ddw }) => [trial, ddw]),
  );
}
