// Feeds the set-up forms with the server's choices, and sends what they submit.

import { byId, setText } from "../shared/dom.js";
import { command, notify } from "./notices.js";
import { offerRefit, setUpRefit } from "./refit.js";
import { offerSessionChoices, setUpSessionForms } from "./session-forms.js";
import { offerSources, setUpSourceForm } from "./source-form.js";

const LOOK_AGAIN_MS = 3000;

// Returns a function to call with each view that is entered.
export function setUpForms(link, onConnected) {
  let view = "";
  let asking = false;

  async function refresh(quietly = false) {
    if (asking) return;
    asking = true;
    if (!quietly) setText(byId("searching"), "Looking…");
    const reply = await link.request("choices");
    asking = false;
    setText(byId("searching"), "");
    notify("choices", link.connected && reply.error, { tone: "error" });
    if (!reply.ok) return;
    offerSources(reply.choices);
    offerSessionChoices(reply.choices);
    offerRefit(reply.choices);
  }

  const send = (name, fields) => command(link, name, fields);
  setUpSourceForm(async (name, fields) => (await send(name, fields)) && onConnected());
  setUpSessionForms(link, send);
  setUpRefit(send);
  byId("look-again").onclick = () => refresh();
  setInterval(() => view === "source" && !document.hidden && refresh(true), LOOK_AGAIN_MS);

  return (entered) => {
    view = entered;
    if (["source", "result"].includes(view) || view.endsWith("setup")) refresh();
  };
}
