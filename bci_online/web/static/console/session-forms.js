// Steps 3 and 5: the options of a calibration and of a feedback run.

import { byId, html } from "../shared/dom.js";
import { DecoderChoice } from "./decoder-choice.js";
import { joined, plural } from "./format.js";
import { fillSelect, remember, setUpForm, showHint } from "./forms.js";
import { MarkerTable } from "./markers.js";

const ADAPTATION = [
  ["supervised", "Supervised", "Learns from each trial and its cue, after scoring it."],
  ["unsupervised", "Unsupervised", "Learns from each trial without being told its cue."],
  ["off", "Off", "The decoder stays as it is."],
];
const STARTS = [
  ["model", "An earlier model", ""],
  [
    "physiology",
    "No calibration: the quick way",
    "Starts from what is usual at C3 and C4, and learns from each trial. Expect mistakes at first.",
  ],
  [
    "others",
    "The other participants",
    "Starts from one session of each other participant in this study, and learns from each trial.",
  ],
];
const calibrate = byId("calibrate").elements;
const run = byId("run").elements;
const decoder = new DecoderChoice(byId("calibrate"));
let markerTables = [];
let models = [];
let decoders = [];

const typedClasses = ({ classes }) => ({ classes: classes.value.trim() || null });
const modelOrClasses = () =>
  run.start.value === "model" ? { model: run.model.value || null } : typedClasses(run);

export function setUpSessionForms(link, send) {
  markerTables = [
    new MarkerTable(link, byId("calibrate"), () => typedClasses(calibrate)),
    new MarkerTable(link, byId("run"), modelOrClasses),
  ];
  const common = ({ participant, protocol }) => ({
    participant: participant.value.trim(),
    protocol: (!protocol.parentElement.hidden && protocol.value) || null,
  });
  setUpForm(byId("calibrate"), onChange, () =>
    send("calibrate", {
      ...common(calibrate),
      ...decoder.chosen,
      ...typedClasses(calibrate),
      assign: markerTables[0].assigned,
    }),
  );
  setUpForm(byId("run"), onChange, () =>
    send("run", {
      ...common(run),
      ...modelOrClasses(),
      no_calibration: run.start.value === "physiology",
      from_others: run.start.value === "others",
      assign: markerTables[1].assigned,
      adapt: run.adapt.value,
      compare_static: run.compare_static.checked && !run.compare_static.disabled,
    }),
  );
  fillSelect(run.adapt, ADAPTATION);
  fillSelect(run.start, STARTS);
  for (const button of document.querySelectorAll("[data-start]")) {
    button.addEventListener("click", () => {
      enter(run.start, button.dataset.start);
      showHints();
    });
  }
}

export function offerSessionChoices(choices) {
  decoders = choices.decoders;
  models = choices.models.toSorted((a, b) => b.started.localeCompare(a.started));
  const protocols = choices.protocols.map(({ id, description, n_trials, minutes }) => [
    id,
    joined(id, plural(n_trials, "trial"), `${Math.max(1, Math.round(minutes))} min`),
    description,
  ]);
  fillSelect(calibrate.protocol, protocols, "paper-calibration");
  fillSelect(run.protocol, protocols, "paper-feedback");
  decoder.offer(decoders);
  listModels();
  const codes = new Set(models.map(({ participant }) => participant).filter(Boolean));
  byId("participants").replaceChildren(...[...codes].map((value) => html("option", { value })));
}

// The model that a session has just made is the one to go on with.
export function followSession(state) {
  const { model, participant, decoder, mode, markers } = state;
  for (const table of markerTables) table.follow(state);
  calibrate.protocol.parentElement.hidden = run.protocol.parentElement.hidden = Boolean(markers);
  if (!model || model === sessionStorage.getItem("newest-model")) return;
  sessionStorage.setItem("newest-model", model);
  if (!models.some(({ id }) => id === model)) {
    models.unshift({ id: model, participant, decoder, mode, started: "" });
    listModels();
  }
  enter(run.start, "model");
  enter(run.model, model);
  enter(run.participant, participant);
  showHints();
}

function listModels() {
  const describe = ({ id, participant, decoder, mode, started }) => [
    id,
    joined(participant || "No code", started.slice(0, 16).replace("T", " "), decoder, mode),
    `As it was at the end of ${id}.`,
  ];
  fillSelect(run.model, models.map(describe));
  showHints();
}

function enter(field, value) {
  field.value = value;
  remember(field);
}

const sameCode = (a, b) => a.trim().toLowerCase() === b.trim().toLowerCase();
const chosenModel = () => models.find(({ id }) => id === run.model.value);

function onChange(field) {
  if (field === run.participant) {
    const latest = models.find(({ participant }) => sameCode(participant, field.value));
    if (latest) enter(run.model, latest.id);
  }
  if (field === run.model && !run.participant.value)
    enter(run.participant, chosenModel().participant);
  showHints();
}

function showHints() {
  const fromModel = run.start.value === "model";
  const model = fromModel ? chosenModel() : null;
  run.model.parentElement.hidden = run.model.disabled = !fromModel;
  run.classes.parentElement.hidden = fromModel;
  for (const table of markerTables) table.refresh();
  const foreign = model?.participant && !sameCode(model.participant, run.participant.value);
  const adapts = decoders.find(({ id }) => id === model?.decoder)?.adapts ?? true;
  showHint(
    run.model,
    model
      ? foreign && `This model belongs to ${model.participant}.`
      : "There is no model yet. Calibrate first, or start without one.",
  );
  showHint(run.adapt, !adapts && `${model.decoder} does not adapt, and runs static.`);
  for (const select of [calibrate.protocol, run.start, run.protocol]) showHint(select);
  run.compare_static.disabled = !fromModel || !adapts || run.adapt.value === "off";
}
