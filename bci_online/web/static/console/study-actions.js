// What the operator does to the study's sessions: notes, corrections, reports, exports, recovery.

import { byId, setText } from "../shared/dom.js";
import { address } from "../shared/link.js";
import { dateOf, joined, sentence } from "./format.js";
import { notify, notifyUntilDismissed } from "./notices.js";

// Browsers open a window only just after a click.
const AT_ONCE_MS = 1500;
const open = (path) => window.open(address(path), "_blank", "noopener");
const named = ({ participant, mode, started }) => joined(participant, mode, dateOf(started));

// The dialog stays, with what was typed, until `submit` gives a reply that is ok.
function ask(id, about, submit) {
  const dialog = byId(id);
  const [form, refusal] = ["form", "[role=alert]"].map((part) => dialog.querySelector(part));
  setText(dialog.querySelector("p"), about);
  setText(refusal, "");
  form.reset();
  form.querySelector("[type=button]").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    event.submitter.disabled = true;
    const reply = await submit(Object.fromEntries(new FormData(form)));
    event.submitter.disabled = false;
    if (reply.ok) dialog.close();
    else setText(refusal, sentence(reply.error));
  };
  dialog.showModal();
}

export class StudyActions {
  #link;
  #study;
  #busy = new Set();

  // `onNotes` gets the present session's notes.
  constructor(link, study, onNotes) {
    [this.#link, this.#study] = [link, study];
    byId("study-report").onclick = () => this.report(null);
    byId("study-export").onclick = () => this.#export({ format: "bids" });
    byId("add-note").onclick = () =>
      ask(
        "note-dialog",
        "It is kept with the session, with its time and trial.",
        async (fields) => {
          const reply = await link.request("note", fields);
          if (reply.notes) onNotes(reply.notes);
          return reply;
        },
      );
  }

  note(session) {
    ask("note-dialog", named(session), (fields) => this.#change("note", session, fields));
  }

  correct(session) {
    ask("correct-dialog", named(session), (fields) => this.#change("correct", session, fields));
  }

  export(session) {
    ask("export-dialog", named(session), ({ format }) => {
      this.#export({ session: session.id, format });
      return { ok: true };
    });
  }

  recover({ id }) {
    this.#work("recover", { session: id }, "Reading the session so far, and finding its stream…");
  }

  async report(session) {
    const began = performance.now();
    const reply = await this.#work("report", { session: session?.id }, "Writing the report…");
    if (!reply) return;
    const [page, table] = reply.addresses;
    if (session && performance.now() - began < AT_ONCE_MS) return open(page);
    const text = `The report of ${session ? named(session) : "the study"} is ready.`;
    notifyUntilDismissed("work-report", text, "calm", [
      ["Open it", () => open(page)],
      ["Trials (CSV)", () => open(table)],
    ]);
  }

  async #export(fields) {
    const reply = await this.#work("export", fields, "Exporting…");
    if (reply) notifyUntilDismissed("work-export", `Exported to ${reply.path}`, "calm");
  }

  async #change(name, session, fields) {
    const reply = await this.#link.request(name, { session: session.id, ...fields });
    if (reply.ok) await this.#study.refresh();
    return reply;
  }

  // One of each kind at a time, with a banner for as long as it takes. Returns a good reply.
  async #work(name, fields, meanwhile) {
    if (this.#busy.has(name)) return null;
    this.#busy.add(name);
    notify(`work-${name}`, meanwhile, { tone: "calm" });
    const reply = await this.#link.request(name, fields);
    this.#busy.delete(name);
    notifyUntilDismissed(`work-${name}`, reply.error, "error");
    return reply.ok ? reply : null;
  }
}
