// What a feedback run starts from. Someone else's model needs a confirmation, each time.

import { setText } from "../shared/dom.js";
import { dateOf, joined, sameCode } from "./format.js";
import { enter, fillSelect, showHint } from "./forms.js";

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
  [
    "erd",
    "No model: ERD feedback",
    "Rewards the fall of the rhythm over one site: C3 for the right hand, C4 for the left.",
  ],
];
const ownerOf = (model) => model.fitted_on || model.participant;

export class ModelChoice {
  #fields;
  #models = [];
  #confirmed = "";
  #wantsLatest = false;

  constructor(fields) {
    this.#fields = fields;
    fillSelect(fields.start, STARTS);
  }

  get isNeeded() {
    return this.#fields.start.value === "model";
  }

  get id() {
    return (this.isNeeded && this.#fields.model.value) || null;
  }

  get decoder() {
    return this.#model?.decoder;
  }

  get chosen() {
    const start = this.#fields.start.value;
    return {
      model: this.id,
      no_calibration: start === "physiology",
      from_others: start === "others",
    };
  }

  get #model() {
    return this.#models.find(({ id }) => id === this.id);
  }

  offer(models) {
    this.#models = models.toSorted((a, b) => Date.parse(b.started) - Date.parse(a.started));
    this.#list();
    if (this.#wantsLatest) this.#chooseLatest();
  }

  // The model that a session has just made is the one to go on with. Returns whether there is one.
  follow({ model, participant, decoder, mode }) {
    if (!model || model === sessionStorage.getItem("newest-model")) return false;
    sessionStorage.setItem("newest-model", model);
    if (!this.#models.some(({ id }) => id === model)) {
      this.#models.unshift({ id: model, participant, decoder, mode, started: "" });
      this.#list();
    }
    enter(this.#fields.start, "model");
    enter(this.#fields.model, model);
    enter(this.#fields.participant, participant);
    this.#fields.foreign.checked = this.#wantsLatest = false;
    return true;
  }

  onChange(field) {
    const { participant, model } = this.#fields;
    if (field === participant) this.#chooseLatest();
    if (field !== model) return;
    this.#wantsLatest = false;
    if (!participant.value) enter(participant, this.#model.participant);
  }

  draw() {
    const { start, model, participant, foreign } = this.#fields;
    const code = participant.value.trim();
    const owner = this.#model && ownerOf(this.#model);
    const isForeign = Boolean(owner) && !sameCode(owner, code);
    model.parentElement.hidden = model.disabled = !this.isNeeded;
    showHint(start);
    showHint(
      model,
      this.#model
        ? isForeign && `This model belongs to ${owner}.`
        : "There is no model yet. Calibrate first, or start without one.",
    );
    foreign.parentElement.hidden = foreign.disabled = !isForeign || !code;
    setText(
      foreign.nextElementSibling,
      `Use the model of ${owner} for ${code}, and say so in the report`,
    );
    if (this.#confirmed !== JSON.stringify([this.id, code])) foreign.checked = false;
    this.#confirmed = JSON.stringify([this.id, code]);
  }

  // The list may not have come yet, so the wish holds until the operator picks a model.
  #chooseLatest() {
    const code = this.#fields.participant.value;
    const latest = this.#models.find(
      (m) => sameCode(m.participant, code) && sameCode(ownerOf(m), code),
    );
    if (latest) enter(this.#fields.model, latest.id);
    this.#wantsLatest = true;
  }

  #list() {
    const describe = ({ id, participant, decoder, mode, started }) => [
      id,
      joined(participant || "No code", dateOf(started), decoder, id.split("/")[1] ?? mode),
      id.includes("/") ? `An earlier fit: ${id}.` : `As it was at the end of ${id}.`,
    ];
    fillSelect(this.#fields.model, this.#models.map(describe));
  }
}
