// Spoils the simulated person's EEG to rehearse a fault, and has them imagine the arrow keys.

import { byId, setText } from "../shared/dom.js";
import { fillSelect } from "./forms.js";
import { command } from "./notices.js";

const form = byId("simulation");
const { blinks, jaw, hum, loose } = form.elements;
const ARROWS = { ArrowLeft: "left", ArrowRight: "right", ArrowUp: "up", ArrowDown: "down" };
let drawn = "";

function followArrowKeys(link) {
  let held = [];
  function hold(keys) {
    if (keys.at(-1) !== held.at(-1))
      command(link, "simulate", { imagine: ARROWS[keys.at(-1)] ?? null });
    held = keys;
  }
  document.addEventListener("keydown", (event) => {
    const typing = document.activeElement.closest(
      "input:not([type=checkbox]), textarea, select, dialog",
    );
    if (!(event.key in ARROWS) || form.hidden || typing || event.altKey || event.metaKey) return;
    event.preventDefault();
    if (!held.includes(event.key)) hold([...held, event.key]);
  });
  document.addEventListener("keyup", ({ key }) => hold(held.filter((other) => other !== key)));
  addEventListener("blur", () => hold([]));
}

export function setUpSimulation(link) {
  followArrowKeys(link);
  form.onchange = () =>
    command(link, "simulate", {
      blinks: blinks.checked,
      jaw: jaw.checked,
      hum: hum.checked,
      loose: loose.value ? [loose.value] : [],
    });
}

export function drawSimulation({ simulation }, channels) {
  form.hidden = !simulation || !channels.length || byId("traces-panel").hidden;
  if (form.hidden || drawn === JSON.stringify(simulation)) return;
  drawn = JSON.stringify(simulation);
  fillSelect(loose, [["", "None"], ...channels.map(({ name }) => [name, name])]);
  for (const box of [blinks, jaw, hum]) box.checked = simulation[box.name];
  const { imagine } = simulation;
  setText(
    byId("imagining"),
    imagine ? `Imagining: ${imagine}` : "Hold an arrow key to have them imagine it",
  );
  loose.value = simulation.loose[0] ?? "";
}
