// Shows one step at a time, and keeps the operator's place over a reload.

import { byId, setText } from "../shared/dom.js";
import { canSetUp, headingOf, naturalStep, needsSource, openSteps, viewOf } from "./steps.js";

const all = (selector) => document.querySelectorAll(selector);

export class Navigation {
  view = "";
  #place = JSON.parse(sessionStorage.getItem("place")) ?? {};

  #awaitsSource = false;

  constructor(redraw) {
    for (const button of all("[data-step], [data-goto]")) {
      button.onclick = () => {
        this.choose(button.dataset.step ?? button.dataset.goto);
        redraw();
      };
    }
  }

  choose(step) {
    this.#place.step = step;
    sessionStorage.setItem("place", JSON.stringify(this.#place));
  }

  // The reply to `connect` may come before or after the state that follows from it.
  chooseAfterConnecting(step) {
    this.#place.situation = " signal";
    this.#awaitsSource = true;
    this.choose(step);
  }

  // Returns whether another view was entered.
  draw(state, study, connected) {
    const natural = naturalStep(state, study);
    // A step that the operator chose holds until the server moves on.
    const situation = `${state.session} ${natural}`;
    if (this.#awaitsSource && connected && state.status === "connecting") return false;
    this.#awaitsSource = false;
    if (situation !== this.#place.situation) {
      this.#place = { situation };
      // While a new source is tried, and if that fails, the operator stays with its form.
      this.choose(this.view === "source" && needsSource(state) ? "source" : null);
    }
    const open = openSteps(state, study);
    const step = open.includes(this.#place.step) ? this.#place.step : natural;
    const view = viewOf(step, state);
    for (const button of all("[data-step]")) {
      button.disabled = !connected || !open.includes(button.dataset.step);
      button.ariaCurrent = button.dataset.step === step ? "step" : null;
    }
    for (const part of all("[data-views]")) {
      const barred = "betweenSessions" in part.dataset && !(connected && canSetUp(state));
      const unwanted = "modes" in part.dataset && part.dataset.modes !== state.mode;
      part.hidden = barred || unwanted || !part.dataset.views.split(" ").includes(view);
    }
    const [title, subtitle] = headingOf(view, state, study);
    setText(byId("title"), title);
    setText(byId("subtitle"), subtitle);
    if (view === this.view) return false;
    this.view = document.querySelector("main").dataset.view = view;
    // The button that had the focus is gone; Tab now leads to this view's first control.
    byId("title").focus();
    return true;
  }
}
