// Leads through the study's plan: the chosen participant's next step, and how to begin it.

import { byId, html, setText } from "../shared/dom.js";
import { joined, sameCode, sentence } from "./format.js";
import { command, notify } from "./notices.js";
import { canSetUp } from "./steps.js";

const bar = byId("plan");
const { group } = bar.elements;
const button = bar.querySelector("button");

export class PlanBar {
  #study;
  #redraw;
  #picked = { agenda: null };
  #prepared = null;
  #groups = "";
  #hasSource = false;

  constructor(link, study, navigation, redraw) {
    [this.#study, this.#redraw] = [study, redraw];
    bar.onsubmit = async (event) => {
      event.preventDefault();
      if (!this.#hasSource) {
        navigation.choose("source");
        return redraw();
      }
      const [{ participant }, step] = [study.agenda, this.#step];
      const fields = { participant, at: [step.day, step.step], group: group.value || null };
      bar.inert = true;
      if (await command(link, "step", fields)) this.#prepared = { participant, step };
      bar.inert = false;
      redraw();
    };
  }

  // Another step than the next holds until the agenda changes.
  choose(step) {
    this.#picked = { agenda: this.#study.agenda, step };
    this.#redraw();
  }

  get #step() {
    const { agenda } = this.#study;
    return agenda && agenda === this.#picked.agenda ? this.#picked.step : agenda?.next;
  }

  draw(state, view, connected) {
    const { agenda } = this.#study;
    const warnings = state.status !== "finished" && state.plan_warnings.join(" ");
    notify("off-plan", connected && warnings);
    if (state.session || (!state.mode && state.status !== "ready")) this.#prepared = null;
    const isWaiting =
      state.status === "waiting" && sameCode(this.#prepared?.participant ?? "?", state.participant);
    const isOffering = Boolean(agenda) && canSetUp(state) && view !== "source";
    bar.hidden = !connected || !(isWaiting || isOffering);
    document.body.classList.toggle("planned", !bar.hidden && isOffering && Boolean(this.#step));
    if (bar.hidden) return;
    const step = isWaiting ? this.#prepared.step : this.#step;
    const code = isWaiting ? state.participant : agenda.participant;
    const isNext = step === agenda?.next;
    const title = step
      ? `Day ${step.day}, step ${step.step}: ${step.kind} (${step.protocol})`
      : "Has finished the plan";
    setText(byId("plan-step"), joined(code, title));
    setText(byId("plan-instruction"), step?.instruction ?? "");
    setText(byId("plan-warning"), (isOffering && step && warningFor(agenda, step, isNext)) || "");
    this.#hasSource = Boolean(state.stream);
    button.hidden = isWaiting || !step;
    setText(button, this.#hasSource ? "Prepare this step" : "Choose the source");
    this.#offerGroups(code, (!button.hidden && this.#hasSource && agenda.groups) || []);
  }

  // No group is chosen beforehand, since the choice is final.
  #offerGroups(code, groups) {
    group.parentElement.hidden = group.disabled = !groups.length;
    if (this.#groups === JSON.stringify([code, groups])) return;
    this.#groups = JSON.stringify([code, groups]);
    group.replaceChildren(
      ...["", ...groups].map((v) => html("option", { value: v }, v || "Choose…")),
    );
  }
}

function warningFor(agenda, step, isNext) {
  if (step.status === "running") return "Another server is recording this step.";
  if (step.status === "interrupted")
    return "This step was interrupted; resume or finish it from the study.";
  if (!isNext)
    return step.status === "complete" ? "This step has been done." : "This is out of turn.";
  if (step.status === "stopped") return "This step was stopped early, and starts afresh.";
  return agenda.warning && sentence(agenda.warning);
}
