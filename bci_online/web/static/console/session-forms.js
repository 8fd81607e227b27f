// Steps 3 and 5: the options of a calibration and of a feedback run.

import { byId, html } from "../shared/dom.js";
import { joined, plural } from "./format.js";
import { fillSelect, remember, setUpForm, showHint } from "./forms.js";

const ADAPTATION = [
  ["supervised", "Supervised", "Learns from each trial and its cue, after scoring it."],
  ["unsupervised", "Unsupervised", "Learns from each trial without being told its cue."],
  ["off", "Off", "The decoder stays as it is."],
];
const calibrate = byId("calibrate").elements;
const run = byId("run").elements;
let models = [];
let decoders = [];

export function setUpSessionForms(send) {
  const common = ({ participant, protocol }) => ({
    participant: participant.value.trim(),
    protocol: (!protocol.parentElement.hidden && protocol.value) || null,
  });
  setUpForm(byId("calibrate"), onChange, () =>
    send("calibrate", {
      ...common(calibrate),
      decoder: calibrate.decoder.value || undefined,
      classes: calibrate.classes.value.trim() || null,
    }),
  );
  setUpForm(byId("run"), onChange, () =>
    send("run", {
      ...common(run),
      model: run.model.value,
      adapt: run.adapt.value,
      compare_static: run.compare_static.checked && !run.compare_static.disabled,
    }),
  );
  fillSelect(run.adapt, ADAPTATION);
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
  fillSelect(
    calibrate.decoder,
    decoders.map(({ id, summary }) => [id, id, summary]),
    "awssp",
  );
  listModels();
  const codes = new Set(models.map(({ participant }) => participant).filter(Boolean));
  byId("participants").replaceChildren(...[...codes].map((value) => html("option", { value })));
}

// The model that a session has just made is the one to go on with.
export function followSession({ model, participant, decoder, mode, markers }) {
  calibrate.protocol.parentElement.hidden = run.protocol.parentElement.hidden = Boolean(markers);
  if (!model || model === sessionStorage.getItem("newest-model")) return;
  sessionStorage.setItem("newest-model", model);
  if (!models.some(({ id }) => id === model)) {
    models.unshift({ id: model, participant, decoder, mode, started: "" });
    listModels();
  }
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
  const model = chosenModel();
  const foreign = model?.participant && !sameCode(model.participant, run.participant.value);
  const adapts = decoders.find(({ id }) => id === model?.decoder)?.adapts ?? true;
  showHint(
    run.model,
    model
      ? foreign && `This model belongs to ${model.participant}.`
      : "There is no model yet. Calibrate first.",
  );
  showHint(run.adapt, !adapts && `${model.decoder} does not adapt, and runs static.`);
  for (const select of [calibrate.protocol, calibrate.decoder, run.protocol]) showHint(select);
  run.compare_static.disabled = !adapts || run.adapt.value === "off";
}
