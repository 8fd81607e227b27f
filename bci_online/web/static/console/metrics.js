// The console's statistics, which equal those of the report (analysis/metrics.py).

export const isCorrect = (score) => score.predicted === score.label;

export const accuracy = (scores) =>
  scores.length ? scores.filter(isCorrect).length / scores.length : null;

export function runningAccuracy(scores) {
  let hits = 0;
  return scores.map((score, index) => [
    score.trial,
    (hits += Number(isCorrect(score))) / (index + 1),
  ]);
}

// What always guessing the commonest class would score.
export function chanceLevel(scores) {
  const counts = new Map();
  for (const { label } of scores) counts.set(label, (counts.get(label) ?? 0) + 1);
  return Math.max(...counts.values()) / scores.length;
}

// The accuracy that guessing exceeds in at most 5% of runs (exact binomial).
export function chanceLimit(nTrials, chance) {
  if (nTrials === 0 || chance >= 1) return 1;
  let logMass = nTrials * Math.log1p(-chance);
  let total = Math.exp(logMass);
  let hits = 0;
  while (total < 0.95 && hits < nTrials) {
    hits++;
    logMass += Math.log((((nTrials - hits + 1) / hits) * chance) / (1 - chance));
    total += Math.exp(logMass);
  }
  return hits / nTrials;
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
