// The study as the server last described it, and the participant whom the operator has chosen.

import { sameCode } from "./format.js";
import { notify } from "./notices.js";

const NOTHING = { name: "", participants: [], sessions: [], plan: null, plan_error: null };

export class Study {
  overview = NOTHING;
  agenda = null;
  isLoaded = false;
  code = sessionStorage.getItem("participant");
  #sessions = new Map();
  #link;
  #onChange;
  #situation = null;
  #session = sessionStorage.getItem("followed-session");

  constructor(link, onChange) {
    [this.#link, this.#onChange] = [link, onChange];
    link.on("open", () => (this.#situation = null));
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
    if (session && session !== this.#session) {
      sessionStorage.setItem("followed-session", (this.#session = session));
      this.choose(participant);
    }
    const situation = status === "finished" ? `${session} finished` : "";
    if (situation !== this.#situation) this.refresh();
    this.#situation = situation;
  }

  choose(code) {
    sessionStorage.setItem("participant", (this.code = code));
    return this.#askAgenda();
  }

  async refresh() {
    const { ok, error, study = NOTHING } = await this.#link.request("study");
    notify("study", this.#link.connected && error, { tone: "error" });
    if (ok) {
      this.overview = study;
      this.#sessions = new Map(study.sessions.map((session) => [session.id, session]));
    }
    this.isLoaded = true;
    await this.#askAgenda();
  }

  // An agenda that is out of date would offer a step that has just been done.
  async #askAgenda() {
    const { code, overview } = this;
    this.agenda = null;
    this.#onChange();
    if (!code || !overview.plan) return;
    const { agenda = null } = await this.#link.request("agenda", { participant: code });
    if (code !== this.code || overview !== this.overview) return;
    this.agenda = agenda;
    this.#onChange();
  }
}
