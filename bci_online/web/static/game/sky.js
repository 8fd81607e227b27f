// What is drawn, and the game's time. Nothing here knows of the server.

export const LANES = { left: -45, rest: 0, right: 45 };
const LONGEST_FRAME_SECONDS = 0.25;

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);

export const sky = {
  basket: 0,
  say(text) {
    byId("prompt").textContent = text;
  },
  // `fallen` runs from 0 to 1; without a lane there is no star.
  drawStar(lane, fallen = 0) {
    byId("star").setAttribute("visibility", lane ? "visible" : "hidden");
    byId("star").dataset.lane = lane ?? "";
    if (lane)
      byId("star").setAttribute("transform", `translate(${LANES[lane]} ${6 + 72 * fallen})`);
  },
  moveBasket(x, push = 0) {
    this.basket = Math.max(LANES.left, Math.min(LANES.right, x));
    byId("basket").setAttribute("transform", `translate(${this.basket})`);
    byId("push").setAttribute("x", this.basket + 14 * Math.min(push, 0));
    byId("push").setAttribute("width", 14 * Math.abs(push));
  },
};

// Calls `draw(share done, seconds since the last frame)` until so many seconds of the game have
// passed. `pace()` is their number in a real second; a hidden page gets no frames, and so waits.
export async function animate(seconds, pace, draw) {
  for (let done = 0, before = performance.now(); done < seconds;) {
    await new Promise(requestAnimationFrame);
    const step = Math.min((performance.now() - before) / 1000, LONGEST_FRAME_SECONDS) * pace();
    before = performance.now();
    done += step;
    draw(Math.min(1, done / seconds), step);
  }
}

export function shuffled(lanes, count) {
  const dealt = Array.from({ length: count }, (_, n) => ({
    lane: lanes[n % lanes.length],
    place: Math.random(),
  }));
  return dealt.toSorted((a, b) => a.place - b.place).map(({ lane }) => lane);
}
