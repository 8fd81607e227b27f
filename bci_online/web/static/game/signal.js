// Tells the player of a bad signal, so that they do not blame themselves or the game.

import { byId } from "./sky.js";

const LINGER_MS = 1000;
const LATE_MS = 1000;
const MOST_NAMED = 4;

/**
 * @param {import("../clients/bci-online.mjs").BciClient} bci
 * @returns {() => boolean} Whether the decoder can use the signal now.
 */
export function watchSignal(bci) {
  let badChannels = [];
  let spoiltAt = -Infinity;
  let hasEnded = false;
  const isLate = () => bci.state?.health?.lag_ms > LATE_MS;
  const isClean = () => performance.now() - spoiltAt > LINGER_MS;

  function trouble() {
    if (hasEnded) return "The program has ended. You can close this page.";
    if (!bci.connected) return "The server cannot be reached. Trying again …";
    if (bci.state?.status === "lost") return "No EEG is coming. Is the headset on?";
    if (bci.state?.status === "paused") return "The session is paused in the console.";
    if (isLate()) return "The computer cannot keep up with the EEG. Close other programs.";
    if (!isClean() || badChannels.length > MOST_NAMED)
      return "The signal is bad. Loosen your jaw, keep still, and check the cap.";
    return badChannels.length ? `Check the electrode at ${badChannels.join(", ")}.` : "";
  }

  function draw() {
    const text = trouble();
    if (byId("trouble").textContent !== text) byId("trouble").textContent = text;
    byId("trouble").hidden = !text;
    // Old verdicts would show a good signal where there is none.
    if (!bci.state?.stream || bci.state.status === "lost") byId("channels").replaceChildren();
  }

  bci.on("quality", ({ channels }) => {
    const used = channels.filter(({ name }) => !bci.state?.switched_off.includes(name));
    badChannels = used.filter(({ verdict }) => verdict !== "good").map(({ name }) => name);
    const dots = used.map(({ name, verdict }) =>
      Object.assign(document.createElement("i"), {
        title: `${name}: ${verdict}`,
        className: verdict === "good" ? "" : "bad",
      }),
    );
    byId("channels").replaceChildren(...dots);
    draw();
  });
  bci.on("live", ({ valid, seq }) => {
    // The first frames of a run come before there is a whole window.
    if (!valid && seq > 32) spoiltAt = performance.now();
    draw();
  });
  bci.on("state", draw);
  bci.on("close", ({ ended }) => {
    hasEnded = ended;
    if (ended) bci.close();
    draw();
  });
  return () => isClean() && !isLate();
}
