// The markers that another program sends, and the class that each one cues.
// The server does the matching, so the table shows what the session will do.

import { html, setText } from "../shared/dom.js";
import { sentence } from "./format.js";
import { enter } from "./forms.js";

const LONGEST_TEXT = 200;

const parsed = (line) => {
  const [name, ...marker] = line.split("=");
  return [name.trim(), marker.join("=").trim()];
};
// In quotes, a marker has no wildcards. The server cuts a longer one down to a pattern.
const spelt = (marker) => {
  if ([...marker].length > LONGEST_TEXT) return marker.replace(/[\r\n]/g, "?");
  return /[*?\r\n]/.test(marker) ? JSON.stringify(marker) : marker;
};

export class MarkerTable {
  #link;
  #root;
  #lines;
  #context;
  #seen = {};
  #classes = [];
  #hidden = [];
  #asked = "";

  // `context()` gives the `model` or `classes` that the form has chosen.
  constructor(link, form, context) {
    [this.#link, this.#context] = [link, context];
    this.#root = form.querySelector(".markers");
    this.#lines = form.elements.assign;
    this.#root.querySelector("table").oninput = ({ target }) => this.#assign(target);
  }

  get assigned() {
    return this.#root.hidden ? [] : this.#lines.value.split("\n").filter((line) => line.trim());
  }

  follow({ stream, markers, markers_seen }) {
    if (stream) this.#clearForAnotherSource(JSON.stringify([stream, markers]));
    this.#root.hidden = !markers;
    this.#seen = markers_seen;
    this.#drawCounts();
    this.refresh();
  }

  async refresh() {
    if (this.#root.hidden || this.#lines.form.hidden) return;
    const fields = { ...this.#context(), assign: this.assigned };
    const question = JSON.stringify([fields, Object.keys(this.#seen)]);
    if (question === this.#asked) return;
    this.#asked = question;
    const reply = await this.#link.request("match", fields);
    if (question === this.#asked) this.#draw(reply);
  }

  #clearForAnotherSource(source) {
    const key = `${this.#lines.form.id}.assigned-for`;
    if (sessionStorage.getItem(key) !== source) enter(this.#lines, "");
    sessionStorage.setItem(key, source);
  }

  // A line with no class says that its marker is no cue.
  #assign(select) {
    const marker = spelt(select.dataset.marker);
    const others = this.assigned.filter((line) => parsed(line)[1] !== marker);
    const isHidden = !select.value && this.#hidden.includes(select.dataset.marker);
    const own = isHidden ? [] : [`${select.value}=${marker}`];
    enter(this.#lines, [...others, ...own].join("\n"));
  }

  // While the assignments contradict each other, the table shows them as they are written.
  #draw({ ok, error, classes = this.#classes, matches = {}, hidden = this.#hidden }) {
    [this.#classes, this.#hidden] = [classes, hidden];
    const written = new Map(this.assigned.map((line) => parsed(line).reverse()));
    const fits = (marker) => (Object.hasOwn(matches, marker) ? matches[marker] : []);
    const classOf = (marker) =>
      ok ? fits(marker).length === 1 && fits(marker)[0] : written.get(spelt(marker));
    const markers = Object.keys(this.#seen);
    const focused = document.activeElement.getAttribute("data-marker");
    this.#root
      .querySelector("table")
      .replaceChildren(...markers.map((marker) => this.#row(marker, classOf(marker) || "")));
    this.#selects()
      .find((select) => select.dataset.marker === focused)
      ?.focus();
    this.#drawCounts();
    const uncued = classes.filter((name) => !markers.some((marker) => classOf(marker) === name));
    const ambiguous = markers.find((marker) => fits(marker).length > 1);
    const problem =
      error ??
      (ambiguous
        ? `'${ambiguous}' fits ${fits(ambiguous).join(" and ")}, so it is no cue.`
        : markers.length && uncued.length && `No marker so far cues ${uncued.join(" or ")}.`);
    const calm = markers.length ? "Each class has a marker." : "None yet; start the other program.";
    const verdict = this.#root.querySelector("[role=status]");
    setText(verdict, sentence(problem || calm));
    verdict.classList.toggle("attention", Boolean(problem));
  }

  #row(marker, chosen) {
    const none = this.#hidden.includes(marker) ? "Hidden class" : "No cue";
    const select = html(
      "select",
      { class: "small", "data-marker": marker, "aria-label": `Class of ${marker}` },
      ["", ...this.#classes].map((value) => html("option", { value }, value || none)),
    );
    select.value = chosen;
    return html("tr", {}, html("td", {}, marker), html("td"), html("td", {}, select));
  }

  #selects() {
    return [...this.#root.querySelectorAll("table select")];
  }

  #drawCounts() {
    for (const select of this.#selects()) {
      setText(select.parentElement.previousSibling, `${this.#seen[select.dataset.marker] ?? 0}×`);
    }
  }
}
