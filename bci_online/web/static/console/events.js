// The list of what happened: faults, band updates, intents and trials that were left out.
// The server itself warns of each invalid trial, but not of a target that could not be hit.

import { byId, html } from "../shared/dom.js";
import { bandList, percent, sentence } from "./format.js";
import { isGoodNews } from "./notices.js";

const MOST_SHOWN = 300;

export function drawEvents(log) {
  const trials = [...log.all("score"), ...log.all("collected")];
  const warned = new Set(trials.filter((t) => !t.valid).map((t) => t.trial));
  const about = (messages, describe) =>
    messages.map((message) => ({
      t: message.t,
      tag: `Trial ${message.trial}`,
      text: describe(message),
    }));
  const events = [
    ...about(
      trials.filter((t) => t.valid && t.artifact),
      () => "Artifact: not learnt from",
    ),
    ...about(
      log.all("score").filter((s) => s.valid && !s.trusted),
      ({ reason }) => `Not trusted: ${reason}`,
    ),
    ...about(
      log.all("outcome").filter(({ result, trial }) => result === "invalid" && !warned.has(trial)),
      () => "Invalid target: not counted",
    ),
    ...about(log.all("update"), (update) => `Bands moved to ${bandList(update.bands)}`),
    ...about(log.all("reject"), ({ undone }) =>
      undone ? "Rejection taken back" : "Rejected by the operator",
    ),
    ...log.all("intent").map(({ t, predicted, confidence }) => ({
      t,
      tag: "Intent",
      text: `${predicted}, ${percent(confidence)}`,
    })),
    ...log.all("action").map(({ at, event, name, cause }) => ({
      t: at,
      tag: "Action",
      text: name ? `${name}: ${event} (${cause})` : `${sentence(event)} (${cause})`,
    })),
    ...log.notes.map(({ t, text }) => ({ t, tag: "Note", text })),
    ...log.all("warning").map((fault) => ({
      t: fault.t,
      tag: isGoodNews(fault) ? "Notice" : "Warning",
      text: sentence(fault.message),
    })),
  ];
  const item = ({ tag, text }) =>
    html(
      "li",
      { class: tag === "Warning" ? "attention" : "" },
      html("span", {}, tag),
      html("span", {}, text),
    );
  const items = events
    .sort((a, b) => b.t - a.t)
    .slice(0, MOST_SHOWN)
    .map(item);
  const nothing = html(
    "li",
    { class: "muted" },
    html("span", {}, "No faults, artifacts or updates."),
  );
  byId("events").replaceChildren(...(items.length ? items : [nothing]));
}
