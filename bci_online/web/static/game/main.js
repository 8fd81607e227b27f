// An example of an app that leads the whole session. This file is its menu; rounds.js is the game.

import { BciClient } from "../clients/bci-online.mjs";
import { followKeys } from "./keys.js";
import { play, train } from "./rounds.js";
import { watchSignal } from "./signal.js";
import { byId, sky } from "./sky.js";

const query = new URLSearchParams(location.search);
const token = query.has("token") ? `?token=${encodeURIComponent(query.get("token"))}` : "";
// How many times faster than life the simulated person trains, and plays.
const SPEEDS = { train: Number(query.get("train") ?? 10), play: Number(query.get("play") ?? 1) };
const IN_SESSION = ["calibrating", "running", "paused", "lost"];

const bci = new BciClient(`${location.origin.replace(/^http/, "ws")}/ws${token}`);
const isSignalGood = watchSignal(bci);
const menu = byId("menu");
const fields = menu.elements;
const percent = (share) => `${Math.round(100 * share)}%`;
let models = [];

// The simulated person has a code of their own, so that no player gets their decoder.
const isSimulated = () => fields.source.value === "simulated";
const player = () => (isSimulated() ? "simulated" : fields.player.value.trim());
const trained = () =>
  models.find(({ participant, mode }) => participant === player() && mode === "calibration")?.id;

function drawMenu() {
  fields.play.disabled = !trained();
  fields.player.parentElement.hidden = isSimulated();
  byId("quick").hidden = !isSimulated();
}

async function look() {
  const { choices } = await bci.request("choices");
  const { stream, markers, simulation } = bci.state ?? {};
  const others = choices.streams.filter(
    ({ is_markers, name }) => !is_markers && name !== stream && name !== "Simulated person",
  );
  const isOpen = stream && !simulation && markers === "app";
  const chosen = fields.source.value;
  fields.source.replaceChildren(
    ...(isOpen ? [new Option(`${stream} (connected)`, "connected")] : []),
    ...others.map(({ id, name }) => new Option(name, id)),
    new Option("Simulated person, steered with the keys", "simulated"),
  );
  if ([...fields.source.options].some(({ value }) => value === chosen))
    fields.source.value = chosen;
  models = choices.models;
  drawMenu();
}

async function connect(kind) {
  const name = fields.source.value;
  if (name === "connected") return;
  const seed = Math.floor(1e6 * Math.random());
  await bci.request(
    "connect",
    isSimulated()
      ? { source: "simulated", markers: "app", speed: SPEEDS[kind], seed }
      : { source: "stream", markers: "app", name },
  );
}

/** @param {import("../clients/bci-online.mjs").StateMessage} state */
function verdictOn({ calibration, error }) {
  if (!calibration) return `The training failed: ${error}`;
  if (!calibration.self_paced) return `${calibration.notes[0]} Train again.`;
  const { accuracy, chance_limit, confounds, warnings } = calibration;
  const told = `Left and right were told apart ${percent(accuracy)} of the time`;
  if (accuracy <= chance_limit || warnings.includes("near-chance"))
    return `${told}, which may be chance. Train for longer.`;
  if (confounds.length) return `${told}, but by your ${confounds.join(" and ")}. Keep more still.`;
  return `${told}. Now play!`;
}

async function round(kind) {
  // A page that was reloaded has left its round open.
  if (IN_SESSION.includes(bci.state?.status) && bci.state.session && bci.state.markers === "app") {
    const finished = bci.next("state", ({ status }) => status === "finished");
    await bci.request("stop");
    await finished;
  }
  await connect(kind);
  if (kind === "play") return play(bci, player(), trained(), isSignalGood);
  return verdictOn(await train(bci, player(), Number(fields.stars.value)));
}

async function showMenu(news) {
  await bci.opened();
  await look().catch((error) => (news = error.message));
  if (news) byId("news").textContent = news;
  sky.say("");
  sky.drawStar(null);
  menu.hidden = false;
  (fields.play.disabled ? fields.train : fields.play).focus();
}

menu.oninput = drawMenu;
menu.onsubmit = async (event) => {
  event.preventDefault();
  menu.hidden = true;
  sky.say("One moment …");
  const news = await round(event.submitter.name).catch((error) => error.message);
  sky.say("");
  showMenu(news);
};
fields.look.onclick = () => showMenu();
byId("console").href = `/${token}`;
byId("quit").onclick = () => bci.request("quit").catch(console.warn);
bci.on("close", ({ ended }) => (menu.hidden ||= ended));
followKeys(bci);
showMenu();
