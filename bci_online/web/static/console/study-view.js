// The study: who came when, and the chosen participant's learning curve, plan and sessions.

import { byId, html, setText, svg } from "../shared/dom.js";
import { dateOf, joined, percent, plural, sameCode, sentence } from "./format.js";
import { notify } from "./notices.js";
import { Plot, placeholder } from "./plot.js";
import { sessionTable } from "./session-table.js";

const STEP_WORDS = { open: "", complete: "done", failed: "gave no model" };
const SPARK = { width: 72, height: 22 };

export class StudyView {
  #study;
  #plan;
  #actions;

  constructor(study, plan, actions) {
    [this.#study, this.#plan, this.#actions] = [study, plan, actions];
    const form = byId("find-participant");
    form.oninput = () => this.#drawPeople();
    form.onsubmit = (event) => {
      event.preventDefault();
      const code = form.elements.code.value.trim();
      form.reset();
      if (code) study.choose(code);
    };
  }

  draw() {
    const person = this.#study.participant;
    this.#drawPeople();
    byId("person").hidden = !person;
    byId("nobody").hidden = Boolean(person);
    const unowned = this.#study.overview.sessions.filter(({ started }) => !started);
    byId("unreadable").hidden = !unowned.length;
    byId("unreadable-list").replaceChildren(
      ...unowned.map(({ id, problem }) => html("li", {}, html("b", {}, id), `: ${problem}`)),
    );
    const { warnings } = this.#study.overview;
    byId("study-warnings").hidden = !warnings.length;
    byId("study-warning-list").replaceChildren(...warnings.map((text) => html("li", {}, text)));
    if (!person) return;
    const sessions = this.#study.sessions(person.sessions);
    setText(byId("person-code"), person.code || "No code");
    const condition = person.group && this.#study.agenda?.condition;
    setText(
      byId("person-facts"),
      joined(person.group, condition, plural(sessions.length, "session")),
    );
    const table = sessionTable(sessions.toReversed(), person.group, this.#actions);
    byId("person-sessions").replaceChildren(table);
    this.#drawAgenda();
    drawCurve(byId("learning-curve"), this.#study.sessions(person.curve));
  }

  // Of a study's interrupted sessions, only one that nothing has followed is worth a banner.
  drawNotices(isShown) {
    const { sessions, plan_error } = this.#study.overview;
    const last = sessions.at(-1);
    const whose = last?.participant ? ` of ${last.participant}` : "";
    const done = last?.n_planned
      ? `${last.n_trials} of ${plural(last.n_planned, "trial")}`
      : plural(last?.n_trials, "trial");
    const offer =
      (last?.resumable || last?.finishable) &&
      `The ${last.mode} session${whose} from ${dateOf(last.started)} was interrupted after ${done}.`;
    notify("recover", isShown && offer, {
      actions: [
        last?.resumable && ["Resume it, paused", () => this.#actions.recover(last)],
        [last?.resumable ? "Finish it as it is" : "Finish it", () => this.#actions.finish(last)],
      ].filter(Boolean),
    });
    this.#drawConflict(isShown);
    notify("plan", isShown && plan_error, { tone: "error" });
  }

  // One at a time, and the chosen participant's first.
  #drawConflict(isShown) {
    const people = [this.#study.participant, ...this.#study.overview.participants];
    const person = people.find((own) => own?.conflicts?.length);
    const { about, message, choices = [] } = person?.conflicts[0] ?? {};
    const action = (choice) => [
      choice === person[about]
        ? `Keep ${choice}`
        : `${about === "group" ? "Move to" : "Yoke to"} ${choice}`,
      () => this.#actions.assign(person, { [about]: choice }),
    ];
    notify("conflict", isShown && message && `To decide: ${message}`, {
      actions: choices.map(action),
    });
  }

  #drawPeople() {
    const study = this.#study;
    const typed = byId("find-participant").elements.code.value.trim().toLowerCase();
    const focused = document.activeElement.getAttribute("data-code");
    const row = (person) => {
      const own = study.sessions(person.sessions);
      const curve = study.sessions(person.curve).map(({ accuracy }) => accuracy);
      const faulty = [
        ...own.filter((s) => s.finishable || ["damaged", "interrupted"].includes(s.status)),
        ...person.conflicts,
      ];
      const facts = joined(
        person.group,
        own.length ? own.at(-1).started.slice(0, 10) : "not yet come",
      );
      const button = html(
        "button",
        { "data-code": person.code },
        html(
          "span",
          {},
          html("b", {}, person.code || "No code"),
          html("small", {}, facts),
          faulty.length > 0 && html("small", { class: "attention" }, `${faulty.length} to check`),
        ),
        sparkline(curve),
        html("span", {}, percent(curve.at(-1))),
      );
      button.ariaPressed = study.code !== null && sameCode(person.code, study.code);
      button.onclick = () => study.choose(person.code);
      return button;
    };
    const fitting = study.overview.participants.filter((p) => p.code.toLowerCase().includes(typed));
    byId("people").replaceChildren(...fitting.map(row));
    [...byId("people").children].find((button) => button.dataset.code === focused)?.focus();
  }

  #drawAgenda() {
    const { agenda } = this.#study;
    byId("agenda").parentElement.hidden = !this.#study.overview.plan;
    const item = (step) => {
      const isNext = step.day === agenda.next?.day && step.step === agenda.next?.step;
      const name = `Day ${step.day}, step ${step.step}`;
      const button = html("button", { class: "small", "aria-label": `Choose ${name}` }, "Choose");
      button.onclick = () => this.#plan.choose(step);
      return html(
        "li",
        { "data-status": isNext ? "next" : step.status },
        html("span", {}, name),
        html("span", {}, sentence(step.kind), html("small", {}, ` ${step.protocol}`)),
        html("span", {}, (STEP_WORDS[step.status] ?? step.status) || (isNext ? "next" : "")),
        button,
      );
    };
    const list = byId("agenda");
    list.replaceChildren(...(agenda?.steps ?? []).map(item));
    const next = list.querySelector("[data-status=next]");
    if (next) list.scrollTop = next.offsetTop - list.clientHeight / 2;
  }
}

function sparkline(values) {
  const { width, height } = SPARK;
  const x = (index) => 2 + ((width - 4) * index) / Math.max(1, values.length - 1);
  const points = values.map((value, index) => `${x(index)} ${1 + (height - 2) * (1 - value)}`);
  const line = values.length > 1 && svg("path", { class: "curve", d: `M${points.join("L")}` });
  return svg("svg", { ...SPARK, "aria-hidden": true }, line);
}

function drawCurve(root, runs) {
  if (!runs.length) return placeholder(root, "Appears with the first feedback run.");
  const plot = new Plot(
    root,
    { range: [0.5, Math.max(runs.length, 4) + 0.5], name: "Run" },
    { range: [0, 1], ticks: [0, 0.5, 1], text: percent },
    `Accuracy by run: ${runs.map(({ accuracy }) => percent(accuracy)).join(", ")}`,
  );
  const at = (pick) => runs.map((run, index) => pick(run, index + 1));
  const points = at(({ accuracy }, n) => [n, accuracy]);
  plot.boxes(
    "chance",
    "Within chance",
    at(({ chance_limit }, n) => [n - 0.5, n + 0.5, chance_limit]),
  );
  plot.curves(
    "interval",
    "95% interval",
    at(({ interval }, n) => interval.map((end) => [n, end])),
  );
  plot.curve("main", null, points);
  plot.marks(
    "run",
    "Accuracy",
    points.filter((_, index) => !runs[index].sham),
  );
  plot.marks(
    "sham",
    "True accuracy under sham",
    points.filter((_, index) => runs[index].sham),
  );
}
