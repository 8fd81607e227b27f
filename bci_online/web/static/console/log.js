// The current session's messages. History and live messages overlap; each is kept once.

import { rejectedTrials, standingUpdates, whyLeftOut } from "./counting.js";

export const LOGGED = [
  "score",
  "compare",
  "collected",
  "update",
  "weights",
  "reject",
  "warning",
  "intent",
  "outcome",
  "reward",
  "action",
];

export class SessionLog {
  session = "";
  notes = [];
  #byTopic = new Map();

  // Returns whether that emptied the log.
  enter(session) {
    if (session === this.session) return false;
    this.session = session;
    this.notes = [];
    this.#byTopic.clear();
    return true;
  }

  add(topic, message) {
    if (!this.#byTopic.has(topic)) this.#byTopic.set(topic, new Map());
    this.#byTopic.get(topic).set(message.seq, message);
  }

  all(topic) {
    return [...(this.#byTopic.get(topic)?.values() ?? [])].sort((a, b) => a.seq - b.seq);
  }

  get rejected() {
    return rejectedTrials(this.all("reject"));
  }

  get updates() {
    return standingUpdates(this.all("update"), this.all("weights"), this.all("reject"));
  }

  counted(results = this.all("score")) {
    const { rejected } = this;
    return results.filter((result) => !whyLeftOut(result, rejected));
  }

  // Each further decoder's name, with its trials that count.
  get compared() {
    const scores = this.all("compare");
    const names = [...new Set(scores.map(({ name }) => name))];
    return names.map((name) => [name, this.counted(scores.filter((s) => s.name === name))]);
  }
}
