// The steps of test_whole_life.py, through the JavaScript client.

import { BciClient } from "../../bci_online/web/static/clients/bci-online.mjs";

const bci = new BciClient(process.argv[2]);
const said = { early: await bci.request("state").catch((error) => error.code) };
console.log("waiting");
await bci.opened();
if (!bci.state) throw new Error("There is no state after opened().");
said.refused = await bci.request("start").catch((error) => error.code);
await bci.request("connect", { source: "simulated", markers: "app", speed: 80 });
const text = 'é "\\\n\u0001 😀' + "x".repeat(150);
await bci.request("marker", { text });
said.echoed = text in (await bci.request("state")).state.markers_seen;

await bci.request("calibrate", { self_paced: true, trials: 32, wait: false });
const finished = bci.next("state", (state) => state.status === "finished");
const { now } = await bci.request("clock");
const cue = (_, n) => bci.request("marker", { text: n % 2 ? "right" : "left", at: now + 0.5 + n / 8 });
await Promise.all(Array.from({ length: 32 }, cue));
const { model, calibration } = await finished;
said.n_trials = calibration.n_trials + calibration.n_left_out;

await bci.request("connect", { source: "simulated", markers: "app", speed: 4, seed: 1 });
await bci.request("run", { model, free: true, wait: false });
said.steered = [];
for (const [imagine, wanted] of [[null, 0], ["left", -1], ["right", 1]]) {
  await bci.request("simulate", { imagine });
  let [steady, n] = [0, 0];
  await bci.next("live", ({ active }) => {
    steady = active && bci.control === wanted ? steady + 1 : 0;
    return steady === 32 || ++n === 640;
  });
  said.steered.push(steady === 32);
}
const closed = bci.next("close");
await bci.request("quit");
Object.assign(said, await closed, { control: bci.control });
console.log(JSON.stringify(said));
await bci.opened();
console.log("back");
bci.close();
