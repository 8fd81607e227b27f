// Spoils the simulated person's EEG, so that the operator can rehearse a fault.

import { byId } from "../shared/dom.js";
import { fillSelect } from "./forms.js";
import { command } from "./notices.js";

const form = byId("simulation");
const { blinks, jaw, hum, loose } = form.elements;
let drawn = "";

export function setUpSimulation(link) {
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
  loose.value = simulation.loose[0] ?? "";
}
