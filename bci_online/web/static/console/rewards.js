// The tiles and the chart of ERD feedback. Rest trials always stand beside the attempts.

import { bandList, joined, percent, plural } from "./format.js";
import { Plot, placeholder } from "./plot.js";

const signed = (value) => (value === null ? "–" : `${Math.round(value)}%`.replace("-", "−"));

export const rewardWords = ({ attempts, rest, verdict }) =>
  `Rewarded: ${attempts.rewarded} of ${plural(attempts.trials, "attempt")}, ` +
  `${rest.rewarded} of ${plural(rest.trials, "rest trial")}. ${verdict}`;

export function rewardTiles({ erd }, log) {
  const rate = (name, { trials, rewarded, erd: median }) => [
    name,
    trials ? percent(rewarded / trials) : "–",
    joined(`${rewarded} of ${trials}`, median !== null && `median ERD ${signed(median)}`),
  ];
  const control = { true: "Yes", false: "None", null: "Too early" }[erd.control];
  const why = {
    true: "Attempts differ from rest",
    false: "Attempts and rest do not differ",
    null: "Too few attempts or rest trials",
  }[erd.control];
  const bands = log.all("reward").findLast(({ valid }) => valid)?.bands ?? [];
  return [
    rate("Attempts rewarded", erd.attempts),
    rate("Rest trials rewarded", erd.rest),
    ["Control", control, why],
    ["Laterality", erd.laterality?.toFixed(2) ?? "–", joined(erd.site, bandList(bands))],
  ];
}

export function drawRewards(root, trials, { wording }, log) {
  const all = log.all("reward");
  if (!all.length) return placeholder(root, "Appears with the first trial.");
  const y = { range: [-100, 100], ticks: [-100, -50, 0, 50, 100], text: signed };
  const plot = new Plot(root, trials, y, `ERD of ${plural(all.length, "trial")}`);
  const counted = log.counted(all);
  const bars = (isRest) =>
    counted
      .filter(({ label }) => Boolean(wording.classes[label]?.is_rest) === isRest)
      .map(({ trial, erd }) => [trial - 0.36, trial + 0.36, Math.min(erd, 100)]);
  plot.boxes("correct", "Attempt", bars(false));
  plot.boxes("wrong", "Rest trial", bars(true));
  const steps = all.flatMap(({ trial, threshold }) => [
    [trial - 0.5, threshold],
    [trial + 0.5, threshold],
  ]);
  plot.curve("limit", "Threshold", steps);
  const leftOut = all.filter((reward) => !counted.includes(reward));
  plot.marks(
    "left-out",
    "Left out",
    leftOut.map(({ trial }) => [trial, 0]),
  );
}
