// The row of headline figures.

import { byId, html } from "../shared/dom.js";
import { bandList, finePercent, joined, percent, plural, rounded } from "./format.js";
import { accuracy, chanceLevel, chanceLimit, isCorrect, median } from "./metrics.js";

let drawn = "";

export function drawTiles(state, log) {
  const tiles = state.mode === "calibration" ? calibrationTiles(state, log) : runTiles(state, log);
  if (drawn === JSON.stringify(tiles)) return;
  drawn = JSON.stringify(tiles);
  const tile = ([name, figure, detail]) =>
    html(
      "div",
      { class: "panel", "data-tile": name },
      html("dt", {}, name),
      [figure, detail].map((text) => html("dd", { title: text }, text)),
    );
  byId("tiles").replaceChildren(...tiles.map(tile));
}

function calibrationTiles(state, log) {
  const trials = log.all("collected");
  const usable = log.counted(trials).filter(({ artifact }) => !artifact);
  const perClass = state.classes.map(
    (name) => `${usable.filter((t) => t.label === name).length} ${name}`,
  );
  const count = (test) => trials.filter(test).length;
  const reasons = joined(
    `${count((trial) => trial.artifact)} with artifacts`,
    `${count((trial) => !trial.valid)} invalid`,
    `${log.rejected.size} rejected`,
  );
  return [
    ["Clean trials", String(usable.length), joined(...perClass)],
    ["Left out", String(trials.length - usable.length), reasons],
    streamTile(state),
  ];
}

function runTiles(state, log) {
  const scores = log.all("score");
  const over = state.status === "finished";
  const updates = plural(log.all("update").length, "update");
  return [
    accuracyTile(log.counted()),
    over ? trialsTile(scores, log) : lastTrialTile(scores.at(-1), log.rejected),
    state.bands.length > 0 && ["Bands", bandList(state.bands), updates],
    latencyTile(scores.filter(({ valid }) => valid).map((score) => score.latency_ms)),
    !over && streamTile(state),
  ].filter(Boolean);
}

function accuracyTile(counted) {
  if (!counted.length) return ["Accuracy", "–", "No trial counted"];
  const limit = chanceLimit(counted.length, chanceLevel(counted));
  const hits = `${counted.filter(isCorrect).length} of ${counted.length}`;
  return [
    "Accuracy",
    finePercent(accuracy(counted)),
    joined(hits, `chance limit ${finePercent(limit)}`),
  ];
}

function trialsTile(scores, log) {
  const artifacts = `${scores.filter(({ artifact }) => artifact).length} with artifacts`;
  const invalid = `${scores.filter(({ valid }) => !valid).length} invalid`;
  return [
    "Trials",
    String(scores.length),
    joined(artifacts, invalid, `${log.rejected.size} rejected`),
  ];
}

function lastTrialTile(score, rejected) {
  if (!score) return ["Last trial", "–", "No score yet"];
  if (!score.valid) return ["Last trial", "Invalid", score.reason ?? ""];
  const outcome = score.label === null ? "No label" : isCorrect(score) ? "Correct" : "Wrong";
  const flags = ["artifact", "unsure", "early", "late"].filter((flag) => score[flag]);
  const decision = `Chose ${score.predicted}, confidence ${percent(score.confidence)}`;
  return [
    joined("Last trial", ...flags),
    rejected.has(score.trial) ? "Rejected" : outcome,
    decision,
  ];
}

function latencyTile(times) {
  if (!times.length) return ["Latency", "–", "From last sample to score"];
  const longest = times.reduce((a, b) => Math.max(a, b));
  return ["Latency", `${rounded(median(times))} ms`, `Median · longest ${rounded(longest)} ms`];
}

function streamTile({ health, status }) {
  if (status === "lost") return ["Stream", "Lost", "Waiting for it to come back"];
  if (!health) return ["Stream", "–", "No samples yet"];
  const rate = `${rounded(health.measured_sfreq ?? health.sfreq)} Hz`;
  const speed = health.speed !== 1 && `${rounded(health.speed)}× speed`;
  return [
    "Stream",
    rate,
    joined(`Lag ${Math.round(health.lag_ms)} ms`, plural(health.gaps, "gap"), speed),
  ];
}
