// The markers that another program sends, and the class that each one cues.
// The server does the matching, so the table shows what the session will do.

import { html, setText } from "../shared/dom.js";
import { sentence } from "./format.js";
import { remember } from "./forms.js";

const parsed = (line) => {
  const [name, ...marker] = line.split("=");
  return [name.trim(), marker.join("=").trim()];
};
const onOneLine = (marker) => marker.replace(/[\r\n]/g, "?");

export class MarkerTable {
  #link;
  #root;
  #lines;
  #context;
  #seen = {};
  #classes = [];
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

  follow({ markers, markers_seen }) {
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

  #assign(select) {
    const marker = onOneLine(select.dataset.marker);
    const others = this.assigned.filter((line) => parsed(line)[1] !== marker);
    const own = select.value ? [`${select.value}=${marker}`] : [];
    this.#lines.value = [...others, ...own].join("\n");
    remember(this.#lines);
  }

  // While the assignments contradict each other, the table shows them as they are written.
  #draw({ ok, error, classes = this.#classes, matches = {} }) {
    this.#classes = classes;
    const written = new Map(this.assigned.map((line) => parsed(line).reverse()));
    const fits = (marker) => (Object.hasOwn(matches, marker) ? matches[marker] : []);
    const classOf = (marker) =>
      ok ? fits(marker).length === 1 && fits(marker)[0] : written.get(onOneLine(marker));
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
    const select = html(
      "select",
      { class: "small", "data-marker": marker, "aria-label": `Class of ${marker}` },
      ["", ...this.#classes].map((value) => html("option", { value }, value || "No cue")),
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
