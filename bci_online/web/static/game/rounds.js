// The two kinds of round: training, which is the calibration, and play, which is steered.

import { LANES, animate, byId, shuffled, sky } from "./sky.js";

/** @typedef {import("../clients/bci-online.mjs").BciClient} BciClient */

const IMAGERY_SECONDS = 4;
const FALL_SECONDS = 7;
const N_STARS = 9;
const BASKET_SPEED = 25;
const BASKET_REACH = 16;

// The game's time follows the stream's, and stands still in a pause or without EEG.
/** @param {BciClient} bci */
function paceOf(bci) {
  return () => {
    const { status, health } = bci.state ?? {};
    if (!bci.connected) throw new Error("The connection to the server was lost.");
    if (status === "fitting" || status === "finished") throw new Error("The round was stopped.");
    return status === "calibrating" || status === "running" ? health.speed : 0;
  };
}

async function relax(seconds, pace, text) {
  const from = sky.basket;
  sky.drawStar(null);
  sky.say(text);
  await animate(seconds, pace, (done) => sky.moveBasket(from * Math.max(0, 1 - 3 * done)));
}

/** @param {BciClient} bci */
async function begin(bci, command, fields) {
  await bci.request(command, fields);
  const started = bci.next("state", ({ status }) => ["calibrating", "running"].includes(status));
  await bci.request("start");
  await started;
}

/** @param {BciClient} bci */
async function end(bci) {
  const finished = bci.next("state", ({ status }) => status === "finished");
  await bci.request("stop");
  return finished;
}

// Each star is a cue. The basket goes by itself, and a star counts if its EEG was clean.
// The pauses are long and uneven, since rest is learnt from them.
/** @param {BciClient} bci */
export async function train(bci, participant, nStars) {
  const pace = paceOf(bci);
  let nClean = 0;
  const tally = () => (byId("tally").textContent = `Training: ${nClean} of ${nStars} stars`);
  await begin(bci, "calibrate", { participant, self_paced: true, window: [0.5, IMAGERY_SECONDS] });
  const stopCounting = bci.on("collected", ({ valid, artifact }) => {
    if (valid && !artifact) nClean++;
    else sky.say("That star was lost to a bad signal. Relax.");
    tally();
  });
  try {
    tally();
    for (const lane of shuffled(["left", "right"], nStars)) {
      await relax(5 + 3 * Math.random(), pace, "Relax");
      sky.say(`Imagine moving your ${lane} hand`);
      sky.drawStar(lane);
      await bci.request("marker", { text: lane });
      await animate(IMAGERY_SECONDS, pace, (done) => {
        sky.drawStar(lane, done);
        sky.moveBasket(LANES[lane] * done);
      });
    }
    await relax(5, pace, "Relax");
  } finally {
    stopCounting();
  }
  sky.say("Learning …");
  return end(bci);
}

// `bci.control` steers. A star waits while the signal is bad, so that it costs the player nothing.
/** @param {BciClient} bci */
export async function play(bci, participant, model, isSignalGood) {
  const pace = paceOf(bci);
  let nCaught = 0;
  const tally = () => (byId("tally").textContent = `Caught ${nCaught} of ${N_STARS}`);
  await begin(bci, "run", { participant, model, self_paced: true });
  tally();
  await relax(5, pace, "Relax. Now you steer.");
  for (const lane of shuffled(Object.keys(LANES), N_STARS)) {
    sky.say(lane === "rest" ? "Stay relaxed" : "");
    await animate(
      FALL_SECONDS,
      () => pace() * Number(isSignalGood()),
      (done, seconds) => {
        sky.drawStar(lane, done);
        sky.moveBasket(sky.basket + bci.control * BASKET_SPEED * seconds, bci.control);
      },
    );
    const isCaught = Math.abs(sky.basket - LANES[lane]) < BASKET_REACH;
    nCaught += Number(isCaught);
    tally();
    await relax(3, pace, isCaught ? "Caught! Relax." : "Missed. Relax.");
  }
  await end(bci);
  return `You caught ${nCaught} of ${N_STARS} stars.`;
}
