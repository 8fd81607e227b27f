// Which trials count. This is the rule of core/wire/counting.py, and a test holds the two equal.

const LEFT_OUT = ["invalid", "rejected", "with a hidden class"];

export function rejectedTrials(rejects) {
  const lastWord = new Map(rejects.map((message) => [message.trial, message]));
  return new Set([...lastWord.values()].filter(({ undone }) => !undone).map(({ trial }) => trial));
}

// The first reason that applies to a score, a collected trial or an outcome; null if it counts.
export function whyLeftOut({ trial, label, valid, result }, rejected) {
  if (valid === false || result === "invalid") return "invalid";
  if (rejected.has(trial)) return "rejected";
  return label === null ? "with a hidden class" : null;
}

// As in ["1 invalid", "2 rejected"], with each trial under one reason.
export function leftOutWords(results, rejected) {
  const reasons = results.map((result) => whyLeftOut(result, rejected));
  return LEFT_OUT.filter((why) => reasons.includes(why)).map(
    (why) => `${reasons.filter((own) => own === why).length} ${why}`,
  );
}

// The band updates that no rejection has undone.
export function standingUpdates(updates, weights, rejects) {
  const rejected = rejectedTrials(rejects);
  const bands = new Map(weights.map((own) => [own.trial, own.bands]));
  const firstRevised = Math.min(...rejects.map(({ trial }) => trial));
  const holds = (trial, expected) => `${bands.get(trial) ?? expected}` === `${expected}`;
  const before = (trial) => Math.max(...[...bands.keys()].filter((own) => own < trial));
  const recurred = (u) => holds(before(u.trial), u.previous_bands) && holds(u.trial, u.bands);
  return updates.filter((u) => !rejected.has(u.trial) && (u.trial < firstRevised || recurred(u)));
}
