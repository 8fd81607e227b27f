// What the operator does to the study's sessions: notes, corrections, reports, exports, recovery.

import { byId, setText } from "../shared/dom.js";
import { address } from "../shared/link.js";
import { dateOf, joined, sentence } from "./format.js";
import { command, notify, notifyUntilDismissed } from "./notices.js";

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
  #nExports = 0;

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

  recover(session) {
    return this.#recover(session, false, "Reading the session so far, and finding its stream…");
  }

  finish(session) {
    const finish = () => this.#recover(session, true, "Finishing the session…");
    if (!session.resumable) return finish();
    ask("finish-dialog", named(session), () => {
      finish();
      return { ok: true };
    });
  }

  async assign({ code }, decided) {
    if (await command(this.#link, "assign", { participant: code, ...decided }))
      await this.#study.refresh();
  }

  async #recover(session, finish, meanwhile) {
    const reply = await this.#work("recover", { session: session.id, finish }, meanwhile);
    if (reply && !reply.finished) return;
    this.#study.choose(session.participant);
    await this.#study.refresh();
    if (!reply) return;
    const text = `${named(session)} is finished${reply.problem ? `, but ${reply.problem}` : "."}`;
    notifyUntilDismissed("work-recover", text, reply.problem ? "error" : "calm");
  }

  async report(session) {
    const began = performance.now();
    const banner = `work-report${session ? `-${session.id}` : ""}`;
    const fields = { session: session?.id };
    const reply = await this.#work("report", fields, "Writing the report…", banner);
    if (!reply) return;
    const [page, table] = reply.addresses;
    if (session && performance.now() - began < AT_ONCE_MS) return open(page);
    const text = `The report of ${session ? named(session) : "the study"} is ready.`;
    notifyUntilDismissed(banner, text, "calm", [
      ["Open it", () => open(page)],
      ["Trials (CSV)", () => open(table)],
    ]);
  }

  async #export(fields) {
    const banner = `work-export-${++this.#nExports}`;
    const meanwhile = `Exporting ${fields.session ?? "the study"} as ${fields.format}…`;
    const reply = await this.#work("export", fields, meanwhile, banner);
    if (!reply) return;
    const { path, warnings } = reply;
    const text = [`Exported to ${path}`, ...warnings.map((own) => `Warning: ${own}`)].join("\n");
    notifyUntilDismissed(banner, text, warnings.length ? "" : "calm");
  }

  async #change(name, session, fields) {
    const reply = await this.#link.request(name, { session: session.id, ...fields });
    if (reply.ok) await this.#study.refresh();
    return reply;
  }

  // A banner stands for as long as it takes, and for a second press too. Returns a good reply.
  async #work(name, fields, meanwhile, banner = `work-${name}`) {
    if (this.#busy.has(banner)) return null;
    this.#busy.add(banner);
    notify(banner, meanwhile, { tone: "calm" });
    const reply = await this.#link.request(name, fields);
    this.#busy.delete(banner);
    notifyUntilDismissed(banner, reply.error, "error");
    return reply.ok ? reply : null;
  }
}
