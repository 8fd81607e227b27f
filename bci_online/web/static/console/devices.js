// The actions' state, a large Stop, and a test pulse for each.

import { byId, html, setData, setText } from "../shared/dom.js";
import { joined, sentence } from "./format.js";
import { command } from "./notices.js";

export class DevicePanel {
  #link;
  #listed = "";

  constructor(link) {
    this.#link = link;
    this.#sendOnClick(byId("arm"), "arm");
    this.#sendOnClick(byId("disarm"), "disarm");
    document.addEventListener("keydown", ({ key }) => {
      if (key === "Escape" && !byId("devices").hidden) command(link, "disarm");
    });
  }

  // An action may hold Space or Enter, which would press a button that kept the focus.
  #sendOnClick(button, name, fields = {}) {
    button.onclick = () => {
      button.blur();
      command(this.#link, name, fields);
    };
    return button;
  }

  draw({ actions: own, status }, connected) {
    byId("devices").hidden = !own;
    if (!own) return;
    const running = own.actions.some((action) => action.running);
    const known = running ? "Firing" : own.armed ? "Armed" : "Disarmed";
    setText(byId("devices-state"), connected ? known : "Unknown");
    setData(byId("devices"), "armed", own.armed);
    setText(byId("devices-fault"), own.fault ? `${sentence(own.fault)}.` : "");
    byId("arm").disabled = own.armed || !connected;
    this.#list(own.actions);
    const canFire = connected && own.armed && ["waiting", "running"].includes(status);
    own.actions.forEach(({ on, label, fired, most, running }, index) => {
      const [, detail, pulse] = byId("device-list").children[index].children;
      const count = most === null ? `fired ${fired}` : `fired ${fired} of ${most}`;
      setText(detail, joined(label ? `${on}: ${label}` : on, count));
      pulse.disabled = !canFire || running || (most !== null && fired >= most);
    });
  }

  // Rows are kept, since a button that is replaced during a click loses it.
  #list(actions) {
    const names = actions.map(({ name }) => name);
    if (this.#listed === JSON.stringify(names)) return;
    this.#listed = JSON.stringify(names);
    const row = (name, index) => {
      const pulse = html("button", { class: "small" }, "Test pulse");
      this.#sendOnClick(pulse, "pulse", { action: index + 1 });
      return html("li", {}, html("b", {}, name), html("span", { class: "muted" }), pulse);
    };
    byId("device-list").replaceChildren(...names.map(row));
  }
}
