// Draws each phase on the frame nearest to its time, for the screen and the console's preview.

import { Director } from "./scene.js";
import { makeStage } from "./stage.js";

const FRAMES_KEPT = 31;
const TOPICS = ["state", "cue", "score", "live", "sham", "intent", "outcome", "reward", "erd"];

// `onShown(cue, drawn)` is called once for each phase that reached the display.
export function present(root, link, clock, onShown = (_cue, _drawn) => {}) {
  const director = new Director();
  const draw = makeStage(root);
  const intervals = [1000 / 60];
  let lastFrame = null;
  let lastCue = null;
  let justDrawn = null;
  let connectedAt = 0;

  const now = () => clock.fromPage(performance.now());
  for (const topic of TOPICS) {
    link.on(topic, (message) => director.take(topic, message, clock.known ? now() : message.t));
  }
  link.on("history", (entries) => {
    for (const { topic, message } of entries) {
      if (message.session === director.state?.session) director.take(topic, message, message.t);
    }
  });
  link.on("open", () => {
    director.connected = true;
    connectedAt = performance.now();
  });
  link.on("close", () => (director.connected = false));

  function framePeriod(frameStart) {
    if (lastFrame !== null) intervals.push(frameStart - lastFrame);
    if (intervals.length > FRAMES_KEPT) intervals.shift();
    lastFrame = frameStart;
    // The lower quartile, since dropped frames only ever lengthen an interval.
    return intervals.toSorted((a, b) => a - b)[intervals.length >> 2];
  }

  function onFrame(frameStart) {
    requestAnimationFrame(onFrame);
    // What one frame draws is on the display when the next begins.
    if (justDrawn) onShown(justDrawn.cue, clock.fromPage(Math.max(frameStart, justDrawn.done)));
    justDrawn = null;
    const period = framePeriod(frameStart);
    // This frame appears one period from now, and is the nearest for half a period more.
    const scene = director.sceneAt(clock.known ? clock.fromPage(frameStart + 1.5 * period) : 0);
    draw(scene, director.state?.wording);
    if (scene.cue && scene.cue.at > (lastCue?.at ?? -Infinity)) {
      lastCue = scene.cue;
      // A phase that was already on before a reload has had its report.
      const fresh = clock.toPage(scene.cue.at) >= connectedAt;
      if (fresh) justDrawn = { cue: scene.cue, done: performance.now() };
    }
  }
  requestAnimationFrame(onFrame);
  return director;
}
