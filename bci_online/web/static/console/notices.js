// Banners for what the operator must not miss.

import { byId, html } from "../shared/dom.js";
import { sentence } from "./format.js";

const FAULT_MS = 10_000;
// These have a banner of their own for as long as they last.
const STANDING_FAULTS = [
  "plan",
  "screen-hidden",
  "screen-closed",
  "sound-blocked",
  "no-wake-lock",
  "unseen",
  "stream-lost",
  "stream-back",
];

export const isGoodNews = ({ code }) => code.endsWith("-back") || code === "resampled";

const shown = new Map();
let faultTimer = null;

// One banner per `name`; a false `text` takes it away. Each action is [label, callback].
export function notify(name, text, { tone = "", actions = [] } = {}) {
  if (shown.get(name)?.text === text) return;
  shown.get(name)?.banner.remove();
  shown.delete(name);
  if (!text) return;
  const banner = html(
    "div",
    { class: `notice ${tone}`, "data-notice": name },
    html("span", {}, sentence(text)),
  );
  for (const [label, callback] of actions) {
    banner.append(html("button", { class: "small" }, label));
    banner.lastChild.onclick = callback;
  }
  byId("notices").append(banner);
  shown.set(name, { text, banner });
}

export const notifyUntilDismissed = (name, text, tone, actions = []) =>
  notify(name, text, { tone, actions: [...actions, ["Dismiss", () => notify(name, null)]] });

// A session's faults stay in its list of events, so their banner can go by itself.
export function announceFault({ code, message, session }) {
  if (STANDING_FAULTS.includes(code)) return;
  notifyUntilDismissed("warning", message, isGoodNews({ code }) ? "calm" : "");
  clearTimeout(faultTimer);
  if (session) faultTimer = setTimeout(() => notify("warning", null), FAULT_MS);
}

// Sends a command, and shows the server's sentence if it is refused.
export async function command(link, name, fields) {
  notify("refused", null);
  const reply = await link.request(name, fields);
  if (!reply.ok) notifyUntilDismissed("refused", reply.error, "error");
  return reply.ok;
}
