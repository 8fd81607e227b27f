// Rejecting a trial by its number, and taking that back.

import { byId, html, setText } from "../shared/dom.js";
import { joined } from "./format.js";
import { isCorrect } from "./metrics.js";
import { command, notify } from "./notices.js";

const UNDO_MS = 15_000;

function describe(trial, log) {
  const [score, collected, outcome, reward] = ["score", "collected", "outcome", "reward"].map(
    (topic) => log.all(topic).findLast((own) => own.trial === trial),
  );
  const result = outcome ?? score ?? collected ?? reward;
  if (!result) return "under way";
  const decision = score?.valid && score.label !== null && (isCorrect(score) ? "correct" : "wrong");
  return joined(result.label, outcome?.result ?? (result.valid ? decision : "invalid"));
}

export class Rejecting {
  #link;
  #latest = null;
  #undoable = null;
  #undoTimer = null;
  #listed = "";

  constructor(link) {
    this.#link = link;
    const dialog = byId("trials-dialog");
    // The number is the one on the button, so a trial that begins meanwhile is not hit instead.
    byId("reject").onclick = (event) => event.detail < 2 && this.#set(this.#latest, true);
    byId("earlier-trials").onclick = () => dialog.showModal();
    byId("trials-done-choosing").onclick = () => dialog.close();
    byId("trial-list").onchange = async ({ target }) => {
      if (await this.#set(Number(target.value), target.checked)) return;
      target.checked = !target.checked;
      dialog.close();
    };
  }

  draw({ revisable, mode }, log, connected) {
    const { rejected } = log;
    const noun = mode === "baseline" ? "period" : "trial";
    this.#latest = revisable.at(-1) ?? null;
    setText(byId("reject"), `Reject ${noun} ${this.#latest ?? ""}`.trim());
    byId("reject").disabled = !connected || !this.#latest || rejected.has(this.#latest);
    byId("earlier-trials").hidden = !revisable.length;
    byId("earlier-trials").disabled = !connected;
    if (!revisable.length) byId("trials-dialog").close();
    const trial = this.#undoable;
    const canUndo = connected && rejected.has(trial) && revisable.includes(trial);
    notify("rejected", canUndo && `${noun} ${trial} is rejected.`, {
      tone: "calm",
      actions: [["Take it back", () => this.#set(trial, false)]],
    });
    this.#list(revisable.map((own) => [own, describe(own, log), rejected.has(own)]).reverse());
  }

  #set(trial, isRejected) {
    this.#undoable = isRejected ? trial : null;
    clearTimeout(this.#undoTimer);
    this.#undoTimer = setTimeout(() => (this.#undoable = null), UNDO_MS);
    return command(this.#link, isRejected ? "reject" : "restore", { trial });
  }

  // Rows must not shift under the pointer, so the open list keeps its trials.
  #list(rows) {
    const root = byId("trial-list");
    if (byId("trials-dialog").open || this.#listed === JSON.stringify(rows)) return;
    this.#listed = JSON.stringify(rows);
    const row = ([value, text, checked]) => {
      const box = Object.assign(html("input", { type: "checkbox", value }), { checked });
      return html("label", { class: "check" }, box, joined(`Trial ${value}`, text));
    };
    root.replaceChildren(...rows.map(row));
  }
}
