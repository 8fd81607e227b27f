// What a feedback run starts from. Someone else's model needs a confirmation, each time.

import { setText } from "../shared/dom.js";
import { dateOf, joined, plural, sameCode } from "./format.js";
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
const ORIGINS = { calibration: "calibrated", physiology: "no calibration", others: "from others" };
const ownerOf = (model) => model.fitted_on || model.participant;

export class ModelChoice {
  #fields;
  #models = [];
  #confirmed = "";
  #present = null;
  // The list may not have come yet, so a wish holds until the operator picks a model.
  #wish = null;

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
    this.#wish?.();
  }

  // The model that a session has just made is the one to go on with. Returns whether it is new.
  follow({ model, participant, decoder, mode, calibration }) {
    this.#present = model && { id: model, participant, decoder, mode, started: "" };
    const key = JSON.stringify([model, participant, calibration]);
    if (!model || key === sessionStorage.getItem("newest-model")) return false;
    sessionStorage.setItem("newest-model", key);
    this.goOn();
    return true;
  }

  // With the finished session's model, unless the server says that it was hardly begun.
  goOn() {
    const present = this.#present;
    if (!present) return;
    if (!this.#models.some(({ id }) => id === present.id)) this.#models.unshift(present);
    this.#list();
    enter(this.#fields.start, "model");
    enter(this.#fields.participant, present.participant);
    this.#fields.foreign.checked = false;
    this.#wish = () => {
      const listed = this.#models.find(({ id }) => id === present.id);
      if (listed) enter(this.#fields.model, (listed.passed_over && this.#latest?.id) || listed.id);
    };
    this.#wish();
  }

  // The study knows a new model sooner than the choices, which wait for the network's streams.
  complete(sessions) {
    for (const model of this.#models.filter(({ started }) => !started)) {
      const made = sessions.find(({ id }) => id === model.id);
      if (!made?.end_model) continue;
      const { started, model_trials: n_trials, model_passed_over: passed_over } = made;
      const start = made.model_origin?.start ?? "calibration";
      Object.assign(model, { started, n_trials, passed_over, start });
      this.offer(this.#models);
    }
  }

  onChange(field) {
    const { participant, model } = this.#fields;
    if (field === participant) this.#chooseLatest();
    if (field !== model) return;
    this.#wish = null;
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
    foreign.parentElement.hidden = foreign.disabled = !isForeign;
    setText(
      foreign.nextElementSibling,
      `Use the model of ${owner} for ${code || "a run with no code"}, and say so in the report`,
    );
    if (this.#confirmed !== JSON.stringify([this.id, code])) foreign.checked = false;
    this.#confirmed = JSON.stringify([this.id, code]);
  }

  get #latest() {
    const code = this.#fields.participant.value;
    return this.#models.find(
      (m) => !m.passed_over && sameCode(m.participant, code) && sameCode(ownerOf(m), code),
    );
  }

  #chooseLatest() {
    this.#wish = () => this.#latest && enter(this.#fields.model, this.#latest.id);
    this.#wish();
  }

  #list() {
    const describe = (model) => {
      const { id, participant, decoder, started, n_trials, start } = model;
      const [isEarlier, owner] = [id.includes("/"), ownerOf(model)];
      const began = sameCode(owner, participant) ? ORIGINS[start] : `model of ${owner}`;
      const origin = isEarlier ? `earlier fit ${id.match(/\d+(?=\.bci$)/) ?? ""}` : began;
      const trials = n_trials !== undefined && plural(n_trials, "trial");
      return [
        id,
        joined(participant || "No code", origin, trials, decoder, dateOf(started)),
        isEarlier ? `A fit that was replaced: ${id}.` : `As ${id} left it.`,
      ];
    };
    fillSelect(this.#fields.model, this.#models.map(describe));
  }
}
