// Start, pause, stop and reject; the session's progress; and the participant's screen.

import { byId, setData, setText } from "../shared/dom.js";
import { address } from "../shared/link.js";
import { plural, sentence } from "./format.js";
import { command, notify, notifyUntilDismissed } from "./notices.js";
import { Rejecting } from "./rejecting.js";
import { collects, inSession } from "./steps.js";

const STATUS_WORDS = {
  waiting: "Ready to start",
  calibrating: "Calibrating",
  running: "Running",
  paused: "Paused",
  lost: "Stream lost",
};
const SCREEN_WORDS = {
  none: "Screen not open",
  hidden: "Screen hidden",
  visible: "Screen in view",
};
const SCREEN_WARNINGS = {
  none: "The participant's screen is not open, so nobody sees the cues.",
  hidden: "The participant's screen is hidden. Bring its window to the front.",
};

const HOLD_WORDS = {
  none: "Paused: the participant's screen was closed. Trials that nobody saw do not count.",
  hidden:
    "Paused: the participant's screen is hidden or frozen. Trials that nobody saw do not count.",
  visible: "The participant's screen is back. Press Resume when they are ready.",
};

const SOUND_BLOCKED = "The participant's screen cannot play sound. Click once in its window.";
const MAY_SLEEP =
  "The participant's display may go to sleep. Switch off that computer's screen saver and sleep.";

const openScreen = () =>
  window.open(address("/screen"), "_blank", "popup,noopener,width=960,height=600");

export class Controls {
  #state = null;
  #link;
  #rejecting;
  #maySleep = false;

  constructor(link) {
    this.#link = link;
    this.#rejecting = new Rejecting(link);
    const dialog = byId("confirm-stop");
    // The second half of a double click on Start would otherwise pause.
    byId("go").onclick = (event) => event.detail < 2 && command(link, this.#nextCommand());
    byId("stop").onclick = () => (this.#started ? dialog.showModal() : command(link, "stop"));
    byId("keep-going").onclick = () => dialog.close();
    byId("really-stop").onclick = () => {
      dialog.close();
      command(link, "stop");
    };
    byId("open-screen").onclick = openScreen;
    document.addEventListener("keydown", (event) => this.#onKey(event));
  }

  draw(state, log, connected) {
    this.#state = state;
    const active = inSession(state);
    byId("controls").hidden = byId("progress").hidden = !active;
    if (!active) byId("confirm-stop").close();
    setText(byId("go"), sentence(this.#nextCommand()));
    setText(byId("stop"), this.#started ? "Stop" : "Cancel");
    const topic = collects(state) ? "collected" : state.erd ? "reward" : "score";
    const last = log.all(topic).at(-1)?.trial ?? 0;
    byId("go").disabled = byId("stop").disabled = byId("open-screen").disabled = !connected;
    this.#rejecting.draw(state, log, connected);
    this.#drawProgress(state, Math.max(last, log.all("outcome").at(-1)?.trial ?? 0));
    // At any other speed the source is simulated or recorded, and nobody needs the cues.
    const cued = !state.markers && state.mode !== "free" && (state.health?.speed ?? 1) === 1;
    this.#drawScreen(state, active && connected && cued);
    this.#drawScreenFaults(active && connected ? state.screen_faults : []);
    const settled = active && ["enough", "chance"].includes(state.estimate?.verdict);
    notify("estimate", settled && state.estimate.advice, {
      tone: state.estimate?.verdict === "enough" ? "calm" : "",
      actions: [["Stop and fit", () => byId("stop").click()]],
    });
  }

  // While the stream is lost, the status does not tell; a session is named at its start.
  get #started() {
    const { status, session } = this.#state;
    return status === "lost" ? session !== "" : status !== "waiting";
  }

  #nextCommand() {
    if (!this.#started) return "start";
    return this.#state.status === "paused" ? "resume" : "pause";
  }

  #onKey(event) {
    const typing = event.target.closest("input:not([type=checkbox]), textarea, select, dialog");
    const modified = event.ctrlKey || event.metaKey || event.altKey;
    if (typing || modified || event.repeat || byId("controls").hidden) return;
    const key = event.key.toLowerCase();
    if (key === "p" && this.#started) byId("go").click();
    if (key === "r" && event.shiftKey) byId("reject").click();
  }

  #drawProgress({ status, n_trials, mode }, done) {
    const isResting = mode === "baseline" && status === "calibrating";
    const unit = mode === "baseline" ? "periods" : "trials";
    setText(byId("status"), isResting ? "Recording" : (STATUS_WORDS[status] ?? ""));
    setData(byId("status"), "status", status);
    setText(
      byId("count"),
      mode === "free"
        ? ""
        : n_trials
          ? `${done} of ${n_trials} ${unit}`
          : `${plural(done, "trial")} done`,
    );
    byId("trials-done").hidden = !n_trials;
    byId("trials-done").value = n_trials ? done / n_trials : 0;
  }

  // The operator can see to the display's sleep without the browser's knowing, so that one can go.
  #drawScreenFaults(faults) {
    notify("sound", faults.includes("sound-blocked") && SOUND_BLOCKED);
    if (this.#maySleep === faults.includes("no-wake-lock")) return;
    this.#maySleep = !this.#maySleep;
    notifyUntilDismissed("wake-lock", this.#maySleep && MAY_SLEEP);
  }

  #drawScreen({ screen, screen_hold }, needed) {
    setText(byId("screen-status"), SCREEN_WORDS[screen]);
    byId("screen-status").classList.toggle(
      "attention",
      (needed || screen_hold) && screen !== "visible",
    );
    const goOn = () => command(this.#link, "resume", { without_screen: true });
    const actions = [
      screen === "none" && ["Open it", openScreen],
      screen_hold && screen !== "visible" && ["Go on without it", goOn],
    ].filter(Boolean);
    const text = screen_hold ? HOLD_WORDS[screen] : needed && SCREEN_WARNINGS[screen];
    const tone = screen_hold ? (screen === "visible" ? "calm" : "error") : "";
    notify("screen", text, { tone, actions });
  }
}
