// Steps 3 and 5: the options of a calibration or baseline, and of a feedback run.

import { all, byId, html, setText } from "../shared/dom.js";
import { DecoderChoice } from "./decoder-choice.js";
import { dateOf, joined, plural, sameCode, sentence } from "./format.js";
import { enter, fillSelect, remembered, setUpForm, showHint } from "./forms.js";
import { MarkerTable } from "./markers.js";
import { ModelChoice } from "./model-choice.js";

const ADAPTATION = [
  ["supervised", "Supervised", "Learns from each trial and its cue, after scoring it."],
  ["unsupervised", "Unsupervised", "Learns from each trial without being told its cue."],
  ["off", "Off", "The decoder stays as it is."],
];
const USUAL_PROTOCOLS = {
  baseline: "baseline",
  trials: "paper-calibration",
  selfPaced: "self-paced-calibration",
};
const NO_CUES = "";
const MOST_REPLAYS = 200;
const [calibrate, run] = ["calibrate", "run"].map((id) => {
  const fields = byId("session-fields").content.cloneNode(true);
  for (const part of all(`[data-only]:not([data-only=${id}])`, fields)) part.remove();
  byId(id).append(fields);
  return byId(id).elements;
});
const decoder = new DecoderChoice(byId("calibrate"));
const model = new ModelChoice(run);
const planned = html("small", { role: "status" });
run.participant.parentElement.after(planned);
let markerTables = [];
let offered = { decoders: [], protocols: [], invalid_protocols: {} };
let study = { plan: null, participants: [] };
let wantedKind = null;
let followedCode = sessionStorage.getItem("participant");

const typedClasses = ({ classes }) => ({ classes: classes.value.trim() || null });
const typedWindow = ({ window: { value } }) => ({
  window: value ? value.split(":").map(Number) : null,
});
const kindOf = (select) => offered.protocols.find(({ id }) => id === select.value)?.kind;
const hasProtocol = ({ protocol }) => !protocol.closest(".pair").hidden;
const isBaseline = () => hasProtocol(calibrate) && kindOf(calibrate.protocol) === "baseline";
const needsSelfPaced = (fields) =>
  hasProtocol(fields) &&
  ((fields === run && offered.protocols.length > 0 && fields.protocol.value === NO_CUES) ||
    Boolean(offered.protocols.find(({ id }) => id === fields.protocol.value)?.self_paced));
const isSelfPaced = (fields) => fields.self_paced.checked || needsSelfPaced(fields);
const isErd = () => run.start.value === "erd";

function common(fields) {
  return {
    participant: fields.participant.value.trim(),
    protocol: (hasProtocol(fields) && fields.protocol.value) || null,
    language: (hasProtocol(fields) && fields.protocol.value && fields.language.value) || null,
    self_paced: isSelfPaced(fields) && !(fields === calibrate && isBaseline()),
  };
}

// Even numbers lie over the right hemisphere, which moves the left hand.
function followErdSite() {
  const hand = /[02468]h?$/i.test(run.erd.value.trim()) ? "left" : "right";
  const isUsual = /^(paper-feedback|erd-(left|right)-hand)$/.test(run.protocol.value);
  if (isUsual) enter(run.protocol, isErd() ? `erd-${hand}-hand` : "paper-feedback");
}

function chosenSham() {
  const { value } = run.sham;
  if (value === "rate") return { hit_rate: run.hit_rate.value / 100 };
  return value && value !== "none" ? { replay: value } : value || null;
}

// What the study file gives the participant whose code is in the form.
function plannedWords() {
  const code = run.participant.value.trim();
  if (!study.plan || !code) return "";
  const { groups, languages, language } = study.plan;
  const group = study.participants.find((own) => sameCode(own.code, code))?.group;
  const own = Object.entries(languages).find(([other]) => sameCode(other, code))?.[1] ?? language;
  if (Object.keys(groups).length && !groups[group]) return `${code} is in no group of the plan.`;
  const feedback = groups[group]?.sham ? "sham feedback" : "true feedback";
  return `The plan gives ${code} ${feedback}${own ? `, in ${offered.languages?.[own] ?? own}` : ""}.`;
}

function offerLanguages() {
  const isPlanned = study.plan?.language || Object.keys(study.plan?.languages ?? {}).length;
  const usual = ["", isPlanned ? "Plan's" : "Protocol's"];
  const languages = [usual, ...Object.entries(offered.languages ?? {})];
  for (const { language } of [calibrate, run]) fillSelect(language, languages);
}

export function setUpSessionForms(link, send) {
  const modelOrClasses = () => (model.isNeeded ? { model: model.id } : typedClasses(run));
  markerTables = [
    new MarkerTable(link, byId("calibrate"), () => typedClasses(calibrate)),
    new MarkerTable(link, byId("run"), modelOrClasses),
  ];
  const method = () => ({
    ...decoder.chosen,
    ...typedClasses(calibrate),
    ...typedWindow(calibrate),
    assign: markerTables[0].assigned,
  });
  const onCalibrateChange = (field) => {
    const isUsual = calibrate.protocol.value === USUAL_PROTOCOLS.trials;
    if (field === calibrate.self_paced && field.checked && isUsual)
      enter(calibrate.protocol, USUAL_PROTOCOLS.selfPaced);
    showHints();
  };
  setUpForm(byId("calibrate"), onCalibrateChange, () =>
    send("calibrate", { ...common(calibrate), ...(isBaseline() ? {} : method()) }),
  );
  const onChange = (field) => {
    model.onChange(field);
    if (field === run.start || field === run.erd) followErdSite();
    showHints();
  };
  setUpForm(byId("run"), onChange, () =>
    send("run", {
      ...common(run),
      ...model.chosen,
      ...(model.isNeeded ? {} : { ...typedClasses(run), ...typedWindow(run) }),
      assign: markerTables[1].assigned,
      adapt: run.adapt.value,
      compare_static: run.compare_static.checked && !run.compare_static.disabled,
      ...(isErd() && { erd: run.erd.value.trim(), success_rate: run.success_rate.value / 100 }),
      sham: chosenSham(),
      false_per_minute: Number(run.false_per_minute.value) || undefined,
    }),
  );
  fillSelect(run.adapt, ADAPTATION);
  for (const button of all("[data-start], [data-kind]")) {
    button.addEventListener("click", () => {
      if (button.dataset.start) enter(run.start, button.dataset.start);
      if (button.dataset.start && button.dataset.views) model.goOn();
      wantedKind = button.dataset.kind ?? null;
      showHints();
    });
  }
}

// A protocol that cannot be used stays in the list, with what is wrong.
export function offerSessionChoices(choices) {
  const isFirst = !offered.protocols.length && !remembered(run.protocol);
  offered = choices;
  const option = ({ id, description, kind, n_trials, minutes }) => {
    const trials = kind !== "baseline" && plural(n_trials, "trial");
    return [id, joined(id, trials, `${Math.max(1, Math.round(minutes))} min`), description];
  };
  const invalid = Object.keys(choices.invalid_protocols).map((id) => [id, `${id} · not valid`]);
  const cued = choices.protocols.filter(({ kind }) => kind !== "baseline");
  const timed = choices.protocols.filter(({ feedback }) => feedback !== "intents");
  const uncued = [
    NO_CUES,
    "no cues · self-paced",
    "Intents for an app of your own, until you stop.",
  ];
  fillSelect(calibrate.protocol, [...timed.map(option), ...invalid], "paper-calibration");
  fillSelect(run.protocol, [...cued.map(option), uncued, ...invalid], "paper-feedback");
  // A site may have been typed before the protocols were known.
  if (isFirst && isErd()) followErdSite();
  offerLanguages();
  decoder.offer(choices.decoders);
  model.offer(choices.models);
  showHints();
}

export function followSession(state) {
  for (const table of markerTables) table.follow(state);
  for (const { protocol } of [calibrate, run])
    protocol.closest(".pair").hidden = Boolean(state.markers);
  if (model.follow(state)) showHints();
}

// One participant's sham or language must not pass to the next.
export function followStudy({ participant, overview }) {
  const replays = overview.sessions
    .filter((s) => s.mode === "feedback" && !s.sham && (s.accuracy !== null || s.erd))
    .slice(-MOST_REPLAYS)
    .reverse()
    .map((s) => [s.id, `Sham: replay ${joined(s.participant, dateOf(s.started))}`]);
  study = overview;
  model.complete(overview.sessions);
  const unshammed = study.plan
    ? [
        ["", "As planned"],
        ["none", "True"],
      ]
    : [["", "True"]];
  fillSelect(run.sham, [...unshammed, ["rate", "Sham: a set hit rate"], ...replays]);
  if (offered.languages) offerLanguages();
  const codes = overview.participants.map(({ code }) => code).filter(Boolean);
  byId("participants").replaceChildren(...codes.map((value) => html("option", { value })));
  if (participant && participant.code !== followedCode) {
    const isTyped = [calibrate, run].some((f) => f.participant.value.trim() === participant.code);
    followedCode = participant.code;
    if (!isTyped)
      for (const field of [run.sham, run.language, calibrate.language]) enter(field, "");
    enterCode(participant.code);
  }
  showHints();
}

export function presetKind(kind, { code, latest_model }) {
  wantedKind = { baseline: kind, calibrate: "trials" }[kind] ?? null;
  enter(run.start, latest_model ? "model" : "physiology");
  enterCode(code);
  showHints();
}

function enterCode(code) {
  for (const { participant } of [calibrate, run]) enter(participant, code);
  model.onChange(run.participant);
}

function showHints() {
  if (wantedKind && offered.protocols.length) {
    if (kindOf(calibrate.protocol) !== wantedKind)
      enter(calibrate.protocol, USUAL_PROTOCOLS[wantedKind]);
    wantedKind = null;
  }
  for (const { protocol } of [calibrate, run]) {
    const errors = new Map(Object.entries(offered.invalid_protocols));
    showHint(protocol, sentence(errors.get(protocol.value) ?? ""));
  }
  for (const fields of [calibrate, run])
    fields.self_paced.parentElement.hidden = needsSelfPaced(fields) && !fields.self_paced.checked;
  run.false_per_minute.parentElement.hidden = run.false_per_minute.disabled = !isSelfPaced(run);
  byId("calibrate").classList.toggle("baseline", isBaseline());
  const submit = byId("calibrate").querySelector(".primary");
  setText(submit, isBaseline() ? "Prepare baseline" : "Prepare calibration");
  model.draw();
  setText(planned, plannedWords());
  planned.hidden = !planned.textContent;
  run.erd.closest(".pair").hidden = run.erd.disabled = run.success_rate.disabled = !isErd();
  run.adapt.parentElement.hidden = run.compare_static.parentElement.hidden = isErd();
  const adapts = offered.decoders.find(({ id }) => id === model.decoder)?.adapts ?? true;
  showHint(run.adapt, !adapts && `${model.decoder} does not adapt, and runs static.`);
  run.compare_static.disabled = !model.isNeeded || !adapts || run.adapt.value === "off";
  for (const field of [run.classes, run.window])
    field.parentElement.hidden = field.disabled = model.isNeeded;
  run.hit_rate.parentElement.hidden = run.hit_rate.disabled = run.sham.value !== "rate";
  const more = run.sham.closest("details");
  setText(more.firstElementChild, model.isNeeded ? "Sham feedback" : "Sham, classes and window");
  // What is set must be in sight.
  more.open ||= Boolean(
    run.sham.value || (!model.isNeeded && run.classes.value + run.window.value),
  );
  calibrate.classes.closest("details").open ||= Boolean(
    calibrate.classes.value + calibrate.window.value,
  );
  for (const table of markerTables) table.refresh();
}
