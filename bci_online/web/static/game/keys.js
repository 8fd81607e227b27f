// Without a cap: the keys tell the simulated person what to imagine, and the decoder does the rest.

import { byId } from "./sky.js";

const IMAGERY = { ArrowLeft: "left", ArrowRight: "right" };

/** @param {import("../clients/bci-online.mjs").BciClient} bci */
export function followKeys(bci) {
  const held = new Set();

  function tell() {
    if (!bci.state?.simulation) return;
    // In training the person follows the stars; a key would teach the wrong thing.
    const arrow = bci.state.mode === "free" ? [...held].findLast((code) => code in IMAGERY) : null;
    const spoilt = { jaw: held.has("KeyJ"), loose: held.has("KeyL") ? ["C3"] : [] };
    bci.request("simulate", { imagine: IMAGERY[arrow] ?? null, ...spoilt }).catch(console.warn);
  }

  addEventListener("keydown", ({ code, repeat }) => {
    if (repeat || !byId("menu").hidden) return;
    held.add(code);
    tell();
  });
  addEventListener("keyup", ({ code }) => held.delete(code) && tell());
  addEventListener("blur", () => {
    if (!held.size) return;
    held.clear();
    tell();
  });
  bci.on("state", ({ simulation }) => (byId("keys").hidden = !simulation));
}
