// One participant's sessions, with all that is on record for each.

import { html } from "../shared/dom.js";
import { rewardWords } from "./rewards.js";
import { dateOf, finePercent, joined, sentence, shamWords } from "./format.js";

const HEADINGS = ["Day", "Started", "Session", "Trials", "Accuracy", "Status", ""];

export function sessionTable(sessions, group, actions) {
  if (!sessions.length) return html("p", { class: "muted" }, "No session yet.");
  const headings = HEADINGS.map((text) => html("th", {}, text));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, headings)),
    sessions.map((session) => rows(session, group, actions)),
  );
}

function rows(session, group, actions) {
  const { id, day, started, mode, protocol, decoder, n_trials, n_planned, status } = session;
  const button = (label, action) => {
    const element = html("button", { class: "small" }, label);
    element.onclick = () => action.call(actions, session);
    return element;
  };
  const readable = status !== "damaged" && status !== "running";
  const buttons = [
    session.resumable && button("Resume", actions.recover),
    session.finishable && button("Finish", actions.finish),
    readable && button("Report", actions.report),
    button("Note", actions.note),
    button("Correct code", actions.correct),
    readable && button("Export", actions.export),
  ];
  const shownStatus = session.finishable ? "interrupted" : status;
  const method = joined(protocol, mode !== "baseline" && decoder);
  const cells = [
    session.extra_visit ? "Extra" : String(day),
    dateOf(started),
    [sentence(mode), html("small", {}, ` ${method}`)],
    n_planned && n_planned !== n_trials ? `${n_trials} of ${n_planned}` : String(n_trials),
    finePercent(session.accuracy),
    html("span", { "data-status": shownStatus }, sentence(shownStatus)),
    buttons,
  ].map((content) => html("td", {}, content));
  const remark = ([text, tone = ""]) =>
    html("tr", {}, html("td"), html("td", { colspan: 6 }, html("small", { class: tone }, text)));
  return html(
    "tbody",
    { "data-session": id },
    html("tr", { title: id }, cells),
    remarks(session, group).map(remark),
  );
}

function remarks(session, group) {
  const { problem, sham, confounds, other_persons_model, model_origin, corrections, notes } =
    session;
  return [
    problem && [sentence(problem), "attention"],
    session.no_model && [`No model: ${session.no_model}`, "attention"],
    session.group && session.group !== group && [`Run in the group ${session.group}.`, "attention"],
    ...(session.enrolment?.departures ?? []).map((text) => [text, "attention"]),
    session.erd && [rewardWords(session.erd), session.erd.control === false ? "attention" : ""],
    sham && [`Sham feedback, ${shamWords(sham)}.`],
    confounds.length && [
      `The classes differ mostly in the ${confounds.join(" and ")}.`,
      "attention",
    ],
    other_persons_model && [`Used the model of ${model_origin.participant}.`, "attention"],
    ...corrections.map(({ time, old, reason }) => [
      joined(`Code corrected from '${old}' on ${dateOf(time)}`, reason),
    ]),
    ...notes.map(({ time, trial, text }) => [
      `Note, ${dateOf(time)}${trial === null ? "" : `, trial ${trial}`}: ${text}`,
    ]),
  ].filter(Boolean);
}
