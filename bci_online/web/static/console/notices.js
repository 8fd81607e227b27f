// Banners for what the operator must not miss.

import { byId, html } from "../shared/dom.js";
import { sentence } from "./format.js";

const shown = new Map();

// One banner per `name`; a false `text` takes it away. `action` is [label, callback].
export function notify(name, text, { tone = "", action = null } = {}) {
  if (shown.get(name)?.text === text) return;
  shown.get(name)?.banner.remove();
  shown.delete(name);
  if (!text) return;
  const banner = html("div", { class: `notice ${tone}`, "data-notice": name }, html("span", {}, sentence(text)));
  if (action) {
    banner.append(html("button", { class: "small" }, action[0]));
    banner.lastChild.onclick = action[1];
  }
  byId("notices").append(banner);
  shown.set(name, { text, banner });
}

export const notifyUntilDismissed = (name, text, tone) =>
  notify(name, text, { tone, action: ["Dismiss", () => notify(name, null)] });

// Sends a command, and shows the server's sentence if it is refused.
export async function command(link, name, fields) {
  notify("refused", null);
  const reply = await link.request(name, fields);
  if (!reply.ok) notifyUntilDismissed("refused", reply.error, "error");
  return reply.ok;
}
