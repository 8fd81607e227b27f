// The study as the server last described it, and the participant whom the operator has chosen.

import { sameCode } from "./format.js";
import { notify, notifyUntilDismissed } from "./notices.js";

const NOTHING = {
  name: "",
  participants: [],
  sessions: [],
  plan: null,
  plan_error: null,
  warnings: [],
  mark: null,
};
const LOOK_AGAIN_MS = 2000;
const BETWEEN_SESSIONS = ["idle", "ready", "waiting", "finished"];
const EDITED =
  "The study file or one of its protocols has been edited, and applies from now on. Prepare a waiting session again.";
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export class Study {
  overview = NOTHING;
  agenda = null;
  isLoaded = false;
  code = sessionStorage.getItem("participant");
  #sessions = new Map();
  #link;
  #onChange;
  #situation = null;
  #edition = null;
  #mayLook = false;
  #isLooking = false;
  #session = sessionStorage.getItem("followed-session");

  constructor(link, onChange) {
    [this.#link, this.#onChange] = [link, onChange];
    link.on("open", () => (this.#situation = null));
    setInterval(() => this.#lookForChanges(), LOOK_AGAIN_MS);
  }

  get isEmpty() {
    const { sessions, plan, plan_error } = this.overview;
    return !sessions.length && !plan && !plan_error;
  }

  get participant() {
    if (this.code === null) return null;
    const known = this.overview.participants.find(({ code }) => sameCode(code, this.code));
    return known ?? { code: this.code, group: "", sessions: [], curve: [], latest_model: null };
  }

  sessions(ids) {
    return ids.map((id) => this.#sessions.get(id));
  }

  // Whoever has just had a session is the chosen one, and its end changes the history.
  follow({ guided, session, status, participant }) {
    if (!guided) return;
    this.#mayLook = BETWEEN_SESSIONS.includes(status);
    if (session && session !== this.#session) {
      sessionStorage.setItem("followed-session", (this.#session = session));
      this.choose(participant);
      notify("work-recover", null);
    }
    const situation = status === "finished" ? `${session} finished` : "";
    if (situation !== this.#situation) this.refresh();
    this.#situation = situation;
  }

  choose(code) {
    sessionStorage.setItem("participant", (this.code = code));
    this.agenda = null;
    return this.#askAgenda();
  }

  // An agenda that is out of date would offer a step that has just been done.
  async refresh() {
    const { ok, error, study } = await this.#link.request("study");
    notify("study", this.#link.connected && error, { tone: "error" });
    if (ok) this.#take(study ?? NOTHING);
    this.isLoaded = true;
    this.agenda = null;
    await this.#askAgenda();
  }

  // An editor, a terminal or another server may change the folder. A killed one changes no file.
  async #lookForChanges() {
    if (!this.#mayLook || this.#isLooking || !this.#link.connected || document.hidden) return;
    const before = this.overview;
    const unless = before.sessions.some(({ status }) => status === "running") ? null : before.mark;
    this.#isLooking = true;
    const { study } = await this.#link.request("study", { unless });
    this.#isLooking = false;
    if (!study || this.overview !== before || same(study, before)) return;
    this.#take(study);
    await this.#askAgenda();
  }

  #take(study) {
    // Against the last plan that could be read, since an edit may pass through a typo.
    if (!study.plan_error) {
      const [before, edition] = [this.#edition, [study.plan, study.checksums]];
      if (before && this.overview.folder === study.folder && !same(before, edition))
        notifyUntilDismissed("plan-edited", EDITED, "");
      this.#edition = study.plan && edition;
    }
    this.overview = study;
    this.#sessions = new Map(study.sessions.map((session) => [session.id, session]));
  }

  async #askAgenda() {
    const { code, overview } = this;
    if (!overview.plan) this.agenda = null;
    this.#onChange();
    if (!code || !overview.plan) return;
    const { agenda = null } = await this.#link.request("agenda", { participant: code });
    if (code !== this.code || overview !== this.overview || same(agenda, this.agenda)) return;
    this.agenda = agenda;
    this.#onChange();
  }
}
