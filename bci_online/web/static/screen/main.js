// The participant's screen.

import { ServerClock } from "../shared/clock.js";
import { byId, setData } from "../shared/dom.js";
import { Link } from "../shared/link.js";
import { present } from "../shared/presenter.js";
import { cueFileAddress, write } from "../shared/stage.js";
import { cancelsLaterPhases } from "../shared/timeline.js";
import { Sounds } from "./sounds.js";

const LEASE_SECONDS = 3;

const link = new Link({ screen: "" });
const clock = new ServerClock(link);
const sounds = new Sounds();
// Undefined until the browser has answered, and null if it has refused.
let wakeLock;
const tried = new Set();
const director = present(byId("stage"), link, clock, ({ trial, phase, at }, drawn) =>
  link.request("shown", { trial, phase, at, drawn }),
);

// A frozen page keeps its socket, so the server trusts a report only for its lease.
const renewLease = () =>
  link.request("screen", { status: document.hidden ? "hidden" : "visible", lease: LEASE_SECONDS });

// Nobody touches this computer for an hour, and the display must not go to sleep.
async function keepAwake() {
  if (document.hidden || (wakeLock && !wakeLock.released)) return;
  try {
    wakeLock = await navigator.wakeLock.request();
  } catch {
    wakeLock = null;
  }
}

function reportVisibility() {
  renewLease();
  keepAwake();
}

function reportFaults() {
  const maySleep = !document.hidden && (wakeLock === null || wakeLock?.released);
  const faults = [sounds.blocked && "sound-blocked", maySleep && "no-wake-lock"];
  link.request("screen_faults", { faults: faults.filter(Boolean) });
}

// Browsers grant sound, and some the wake lock, only on a click or a key.
function onGesture() {
  sounds.unblock();
  keepAwake();
}

function showHint() {
  const busy = ["calibrating", "running"].includes(director.state?.status);
  const texts = director.state?.wording.texts ?? {};
  const hints = [
    !busy && !document.fullscreenElement && texts.full_screen_hint,
    sounds.blocked && texts.sound_hint,
  ];
  setData(document.body, "busy", busy);
  write(byId("hint"), hints.filter(Boolean).join(" "));
}

const loadPicture = (id) => Object.assign(new Image(), { src: cueFileAddress(id) }).decode();

// A file that this browser cannot decode must not go missing without the operator's knowing.
function tryOnce(id, name, kind, load) {
  if (tried.has(id)) return;
  tried.add(id);
  load().catch(() => link.request("unusable", { name, kind }));
}

function adopt({ wording }) {
  document.documentElement.lang = wording.language;
  document.title = `${wording.texts.page_title} · bci-online`;
  for (const [name, { picture, sound }] of Object.entries(wording.classes)) {
    if (picture) tryOnce(picture, name, "picture", () => loadPicture(picture));
    if (sound) tryOnce(sound, name, "sound", () => sounds.load(sound));
  }
  showHint();
}

function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen();
}

link.on("open", reportVisibility);
setInterval(async () => {
  renewLease();
  await keepAwake();
  reportFaults();
}, 1000);
link.on("state", adopt);
link.on("cue", (cue) => {
  if (!clock.known) return;
  if (cue.phase === "beep") sounds.beep(clock.toPage(cue.at), cue.duration);
  if (cue.phase === "cue") {
    sounds.play(clock.toPage(cue.at), director.state?.wording.classes[cue.label]?.sound);
  }
  if (cancelsLaterPhases(cue)) sounds.cancelFrom(clock.toPage(cue.at));
});
document.addEventListener("visibilitychange", reportVisibility);
document.addEventListener("fullscreenchange", showHint);
document.addEventListener("dblclick", toggleFullScreen);
document.addEventListener("click", onGesture);
document.addEventListener("keydown", (event) => {
  onGesture();
  if (event.key.toLowerCase() === "f" && !event.ctrlKey && !event.metaKey) toggleFullScreen();
});
