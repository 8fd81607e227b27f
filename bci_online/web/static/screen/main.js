// The participant's screen.

import { ServerClock } from "../shared/clock.js";
import { byId, setData, setText } from "../shared/dom.js";
import { Link } from "../shared/link.js";
import { present } from "../shared/presenter.js";
import { cancelsLaterPhases } from "../shared/timeline.js";
import { Beeper } from "./beeper.js";

const LEASE_SECONDS = 3;

const link = new Link({ topics: "state,cue,score,live" });
const clock = new ServerClock(link);
const beeper = new Beeper();
const director = present(byId("stage"), link, clock, ({ trial, phase, at }, drawn) =>
  link.request("shown", { trial, phase, at, drawn }),
);

// A frozen page keeps its socket, so the server trusts a report only for its lease.
const renewLease = () =>
  link.request("screen", { status: document.hidden ? "hidden" : "visible", lease: LEASE_SECONDS });

function reportVisibility() {
  renewLease();
  // Nobody touches this computer for an hour, and the display must not go to sleep.
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {});
}

function showHint() {
  const busy = ["calibrating", "running"].includes(director.state?.status);
  const hints = [
    !busy && !document.fullscreenElement && "Press F or double-click for full screen.",
    beeper.blocked && "Click once to allow the beep.",
  ];
  setData(document.body, "busy", busy);
  setText(byId("hint"), hints.filter(Boolean).join(" "));
}

function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen();
}

link.on("open", reportVisibility);
setInterval(renewLease, 1000);
link.on("state", showHint);
link.on("cue", (cue) => {
  if (!clock.known) return;
  if (cue.phase === "beep") beeper.plan(clock.toPage(cue.at), cue.duration);
  if (cancelsLaterPhases(cue)) beeper.cancelFrom(clock.toPage(cue.at));
});
document.addEventListener("visibilitychange", reportVisibility);
document.addEventListener("fullscreenchange", showHint);
document.addEventListener("dblclick", toggleFullScreen);
document.addEventListener("click", () => beeper.unblock());
document.addEventListener("keydown", (event) => {
  beeper.unblock();
  if (event.key.toLowerCase() === "f" && !event.ctrlKey && !event.metaKey) toggleFullScreen();
});
