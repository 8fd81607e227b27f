// A list of channels with a tick for each that is in use.

import { byId, html } from "../shared/dom.js";
import { command } from "./notices.js";

// The boxes are kept while the names are, so that the focus stays.
export function listChannels(root, names) {
  if (root.dataset.names === JSON.stringify(names)) return;
  root.dataset.names = JSON.stringify(names);
  const box = (value) =>
    html("label", { class: "check" }, html("input", { type: "checkbox", value }), value);
  root.replaceChildren(...names.map(box));
}

export function tickChannels(root, off) {
  for (const box of root.querySelectorAll("input")) box.checked = !off.includes(box.value);
}

export const untickedChannels = (root) =>
  [...root.querySelectorAll("input:not(:checked)")].map(({ value }) => value);

export class ChannelSwitches {
  #root = byId("channel-switches");
  #off = "";

  constructor(link) {
    byId("switch-channels").onclick = () => byId("channels-dialog").showModal();
    byId("channels-done").onclick = () => byId("channels-dialog").close();
    this.#root.onchange = async ({ target }) => {
      const on = target.checked;
      if (await command(link, "channel", { name: target.value, on })) return;
      target.checked = !on;
      byId("channels-dialog").close();
    };
  }

  draw({ switched_off }, channels) {
    const names = channels.map(({ name }) => name);
    byId("switch-channels").disabled = !names.length;
    listChannels(this.#root, names);
    if (this.#off === JSON.stringify([names, switched_off])) return;
    this.#off = JSON.stringify([names, switched_off]);
    tickChannels(this.#root, switched_off);
  }
}
