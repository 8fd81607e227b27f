// The list of what happened: faults, band updates and trials that were left out.
// The server itself warns of each invalid trial.

import { byId, html } from "../shared/dom.js";
import { bandList, sentence } from "./format.js";

const MOST_SHOWN = 300;

export function drawEvents(log) {
  const trials = [...log.all("score"), ...log.all("collected")];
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
    ...about(log.all("update"), (update) => `Bands moved to ${bandList(update.bands)}`),
    ...about(log.all("reject"), () => "Rejected by the operator"),
    ...log.notes.map(({ t, text }) => ({ t, tag: "Note", text })),
    ...log.all("warning").map(({ t, message }) => ({ t, tag: "Warning", text: sentence(message) })),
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
