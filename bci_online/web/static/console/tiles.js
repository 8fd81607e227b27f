// The row of headline figures.

import { byId, html } from "../shared/dom.js";
import { leftOutWords } from "./counting.js";
import { bandList, finePercent, joined, percent, plural, rounded, shortened } from "./format.js";
import { accuracy, chanceLevel, chanceLimit, isCorrect, median } from "./metrics.js";
import { rewardTiles } from "./rewards.js";
import { collects, isUncued } from "./steps.js";

const ESTIMATE_WORDS = {
  early: "too early to tell",
  improving: "more trials may help",
  enough: "enough trials",
  chance: "at chance",
};

const MOST_MARKERS = 4;
const LONGEST_MARKER = 24;

let drawn = "";

export function drawTiles(state, log) {
  const tiles = collects(state) ? calibrationTiles(state, log) : runTiles(state, log);
  if (drawn === JSON.stringify(tiles)) return;
  drawn = JSON.stringify(tiles);
  const tile = ([name, figure, detail]) =>
    html(
      "div",
      { class: "panel", "data-tile": name },
      html("dt", {}, name),
      [figure, detail].map((text) => html("dd", {}, text)),
    );
  byId("tiles").replaceChildren(...tiles.map(tile));
}

function calibrationTiles(state, log) {
  const trials = log.all("collected");
  if (state.mode === "baseline") return [streamTile(state)];
  const usable = log.counted(trials).filter(({ artifact }) => !artifact);
  const spoilt = log.counted(trials).length - usable.length;
  const perClass = state.classes.map(
    (name) => `${usable.filter((t) => t.label === name).length} ${name}`,
  );
  const reasons = joined(
    ...leftOutWords(trials, log.rejected),
    spoilt && `${spoilt} with artifacts`,
  );
  return [
    ["Clean trials", String(usable.length), joined(...perClass)],
    ["Left out", String(trials.length - usable.length), reasons],
    estimateTile(state.estimate),
    state.markers && markersTile(state.markers_seen),
    streamTile(state),
  ].filter(Boolean);
}

function estimateTile(estimate) {
  if (!estimate) return ["Accuracy so far", "–", "Estimated every 10 trials"];
  const { accuracy, low, high, n_trials, verdict } = estimate;
  return [
    joined("Accuracy so far", ESTIMATE_WORDS[verdict]),
    `${percent(accuracy)} (${Math.round(100 * low)}–${percent(high)})`,
    `Cross-validated on ${n_trials} trials, with its 95% interval`,
  ];
}

function markersTile(seen) {
  const counts = Object.entries(seen).map(
    ([marker, count]) => `${shortened(marker, LONGEST_MARKER)} ${count}×`,
  );
  const more = counts.length > MOST_MARKERS && `${counts.length - MOST_MARKERS} more`;
  const detail = joined(...counts.slice(0, MOST_MARKERS), more) || "None yet";
  return ["Markers seen", plural(counts.length, "kind"), detail];
}

function runTiles(state, log) {
  const scores = log.all("score");
  const over = state.status === "finished";
  if (state.erd) return [...rewardTiles(state, log), !over && streamTile(state)].filter(Boolean);
  const own = [targetsTile(state, log), intentsTile(state, log.all("intent"))];
  if (isUncued(state) && state.self_paced) {
    const latencies = log.all("intent").map((intent) => intent.latency_ms);
    return [...own, latencyTile(latencies, "intent"), !over && streamTile(state)].filter(Boolean);
  }
  return [
    ...own,
    accuracyTile(log.counted()),
    trustedTile(log.counted()),
    over ? trialsTile(scores, log) : lastTrialTile(scores.at(-1), log.rejected),
    state.bands.length > 0 && !own.some(Boolean) && bandsTile(state, log),
    latencyTile(scores.filter(({ valid }) => valid).map((score) => score.latency_ms)),
    !over && state.markers && !scores.length && markersTile(state.markers_seen),
    !over && streamTile(state),
  ].filter(Boolean);
}

// Only a decoder with a drift threshold moves its bands in updates.
function bandsTile({ bands, adapt }, log) {
  const inSteps = log.all("weights").some(({ threshold }) => threshold !== null);
  const how = inSteps ? plural(log.updates.length, "update") : "Follow each trial";
  return ["Bands", bandList(bands), adapt === "off" ? "Fixed" : how];
}

function targetsTile({ feedback }, log) {
  if (!["cursor", "intents"].includes(feedback)) return null;
  const fair = log.counted(log.all("outcome"));
  const hits = fair.filter(({ result }) => result === "hit");
  const times = hits.filter(({ reached }) => reached).map(({ seconds }) => seconds);
  const detail = joined(
    times.length ? `Median ${median(times).toFixed(1)} s` : !hits.length && "No hit",
    ...leftOutWords(log.all("outcome"), log.rejected),
  );
  return ["Targets hit", `${hits.length} of ${fair.length}`, detail];
}

function intentsTile({ self_paced }, intents) {
  const last = intents.at(-1);
  const detail = last ? `Last: ${last.predicted}, ${percent(last.confidence)}` : "None yet";
  return self_paced && ["Intents", String(intents.length), detail];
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

function trustedTile(counted) {
  const trusted = counted.filter((score) => score.trusted);
  if (trusted.length === counted.length) return null;
  const hits = `${trusted.filter(isCorrect).length} of ${trusted.length}`;
  const untrusted = `${counted.length - trusted.length} not trusted`;
  return ["Trusted trials only", finePercent(accuracy(trusted)), joined(hits, untrusted)];
}

function trialsTile(scores, log) {
  const marked = log.counted().filter(({ artifact }) => artifact).length;
  const detail = joined(
    `${log.counted().length} counted`,
    ...leftOutWords(scores, log.rejected),
    marked && `${marked} counted with an artifact`,
  );
  return ["Trials", String(scores.length), detail];
}

function lastTrialTile(score, rejected) {
  if (!score) return ["Last trial", "–", "No score yet"];
  if (!score.valid) return ["Last trial", "Invalid", score.reason ?? ""];
  const outcome = score.label === null ? "No label" : isCorrect(score) ? "Correct" : "Wrong";
  const flags = ["artifact", "unsure", "early", "late"].filter((flag) => score[flag]);
  const decision = `Chose ${score.predicted}, confidence ${percent(score.confidence)}`;
  return [
    joined("Last trial", !score.trusted && "not trusted", ...flags),
    rejected.has(score.trial) ? "Rejected" : outcome,
    joined(score.repaired.length && `Without ${score.repaired.join(", ")}`, decision),
  ];
}

function latencyTile(times, what = "score") {
  if (!times.length) return ["Latency", "–", `From last sample to ${what}`];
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
