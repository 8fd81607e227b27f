// The phases that the server has announced, and which of them is on at a given time.

const KEPT = 64;

export const cancelsLaterPhases = (cue) => cue.phase === "pause" || cue.phase === "end";

export class Timeline {
  #announced = [];
  #standing = [];

  // History and live messages overlap and may come in any order; `seq` settles both.
  add(cue) {
    if (this.#announced.some((known) => known.seq === cue.seq)) return;
    this.#announced = [...this.#announced, cue].sort((a, b) => a.seq - b.seq).slice(-KEPT);
    this.#standing = [];
    for (const next of this.#announced) {
      if (cancelsLaterPhases(next)) this.#standing = this.#standing.filter((c) => c.at < next.at);
      if (next.phase !== "beep") this.#standing.push(next);
    }
  }

  at(time) {
    return this.#standing.findLast((cue) => cue.at <= time) ?? null;
  }
}
