// Channel quality on a head, with what to do about each bad channel.

import { byId, html, setText, svg } from "../shared/dom.js";
import { plural, rounded } from "./format.js";

const MOST_ON_A_HEAD = 140;
const SMALLEST_TEXT_PIXELS = 8;
const SHAPES = {
  fine: "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0 -2 0z",
  doubtful: "M0 -1.25L1.25 0L0 1.25L-1.25 0z",
  dead: "M-.95 -.95h1.9v1.9h-1.9z",
  off: "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0 -2 0z",
};
const KEY = {
  fine: "Good",
  doubtful: "Noisy, high or interpolated",
  dead: "Flat, railed or missing",
  off: "Off",
};
const VERDICTS = {
  good: ["fine", "Good", ""],
  noisy: ["doubtful", "Line noise", "Improve the contact, and move mains cables away."],
  high: ["doubtful", "High amplitude", "Have the participant relax; check for a loose electrode."],
  flat: ["dead", "Flat", "Check that the lead is plugged in."],
  railed: ["dead", "Railed", "Reseat the electrode; check reference and ground."],
  missing: ["dead", "Missing", "The amplifier sends no valid values."],
  repaired: ["doubtful", "Interpolated", "The decoder did without it in the last trial."],
  off: ["off", "Switched off", "Still recorded, but not used."],
};
const needsCheck = ({ verdict }) => !["good", "off"].includes(verdict);

// The signal check judges one second by itself; the decoder also knows the calibration.
export function withVerdicts(channels, { switched_off, last_score, status }) {
  const repaired = (status !== "finished" && last_score?.repaired) || [];
  return channels.map((channel) => {
    if (switched_off.includes(channel.name)) return { ...channel, verdict: "off" };
    const interpolated = channel.verdict === "good" && repaired.includes(channel.name);
    return interpolated ? { ...channel, verdict: "repaired" } : channel;
  });
}

let layout = { names: "" };
let advised = "";

export function drawHead(channels) {
  const root = byId("head");
  const names = JSON.stringify(channels.map(({ name }) => name));
  if (names !== layout.names) layout = { names, ...arrange(channels) };
  const { spots, box, hasHead } = layout;
  const pixels = Math.min(root.clientWidth / box[2], root.clientHeight / box[3]);
  const electrodes = channels.map((channel, index) => electrode(channel, spots[index], pixels));
  const summary = summarise(channels);
  const attributes = { viewBox: box.join(" "), role: "img", "aria-label": summary };
  root.replaceChildren(svg("svg", attributes, hasHead && scalp(), electrodes));
  setText(byId("head-summary"), summary);
  byId("head-summary").classList.toggle("attention", channels.some(needsCheck));
  advise(channels);
}

export function drawHeadKey() {
  const symbol = (kind) =>
    svg(
      "svg",
      { width: 14, height: 14, viewBox: "-1.4 -1.4 2.8 2.8", class: `electrode ${kind}` },
      svg("path", { d: SHAPES[kind] }),
    );
  byId("head-key").append(
    ...Object.entries(KEY).map(([kind, text]) => html("span", {}, symbol(kind), text)),
  );
}

// Channels without a place go in rows under the head; if most have none, there is no head.
// That also catches caps such as A1 to D32, where only a few names look like 10-10 ones.
function arrange(channels) {
  const taken = new Set();
  const places = channels.map(({ position: place }) => {
    return place && !taken.has(String(place)) && taken.add(String(place)) ? place : null;
  });
  const hasHead = 2 * taken.size > channels.length && channels.length <= MOST_ON_A_HEAD;
  const onHead = hasHead ? places.filter(Boolean) : [];
  const gaps = onHead.flatMap((a, index) =>
    onHead.slice(index + 1).map((b) => Math.hypot(a[0] - b[0], a[1] - b[1])),
  );
  const radius = Math.max(0.055, Math.min(0.14, 0.47 * Math.min(...gaps)));
  const perRow = hasHead ? 9 : Math.max(6, Math.ceil(Math.sqrt(channels.length)));
  const cell = 2.8 / perRow;
  const top = hasHead ? 1.4 : -1.4;
  let nLoose = 0;
  const spots = places.map((place) => {
    if (hasHead && place) return [place[0], -place[1], radius];
    const index = nLoose++;
    return [
      -1.4 + cell * ((index % perRow) + 0.5),
      top + cell * (Math.floor(index / perRow) + 0.5),
      0.39 * cell,
    ];
  });
  return {
    spots,
    hasHead,
    box: [-1.42, -1.42, 2.84, top + 1.44 + cell * Math.ceil(nLoose / perRow)],
  };
}

function scalp() {
  const ears = [-1, 1].map((side) =>
    svg("ellipse", { class: "scalp", cx: 1.24 * side, rx: 0.1, ry: 0.24 }),
  );
  const nose = svg("path", { class: "scalp", d: "M-.16 -1.2L0 -1.39L.16 -1.2" });
  return [...ears, nose, svg("circle", { class: "scalp", r: 1.22 })];
}

function electrode({ name, short_name, verdict, amplitude, line_noise }, [x, y, radius], pixels) {
  const [kind, title] = VERDICTS[verdict];
  // Long names such as "Channel 12" differ at their end.
  const label = short_name.replace(/^(\D{2})\D{3,}(\d+)$/, "$1$2").slice(0, 6);
  const size = Math.min(0.78, 2.7 / label.length);
  const figures = `${rounded(amplitude ?? 0)} µV, line noise ${rounded(line_noise ?? 0)} µV`;
  return svg(
    "g",
    { class: `electrode ${kind}`, transform: `translate(${x} ${y}) scale(${radius})` },
    svg("title", {}, `${name}: ${title}. ${figures}`),
    svg("path", { d: SHAPES[kind] }),
    0.78 * radius * pixels >= SMALLEST_TEXT_PIXELS && svg("text", { "font-size": size }, label),
  );
}

function summarise(channels) {
  if (!channels.length) return "No signal";
  const bad = channels.filter(needsCheck);
  const nOff = channels.filter(({ verdict }) => verdict === "off").length;
  if (!bad.length && nOff) return `${channels.length - nOff} good, ${nOff} off`;
  if (!bad.length) return `${plural(channels.length, "channel")}, all good`;
  return bad.length > 3
    ? `Check ${bad.length} channels`
    : `Check ${bad.map((c) => c.name).join(", ")}`;
}

function advise(channels) {
  const lines = Object.entries(VERDICTS).flatMap(([verdict, [, title, advice]]) => {
    const names = channels.filter((c) => c.verdict === verdict).map(({ name }) => name);
    return advice && names.length ? [[`${title}: ${names.join(", ")}. `, advice]] : [];
  });
  if (!lines.length && channels.length) {
    lines.push([
      "",
      "As a check, ask for a blink and a clenched jaw: both should show in the traces.",
    ]);
  }
  if (advised === JSON.stringify(lines)) return;
  advised = JSON.stringify(lines);
  byId("advice").replaceChildren(
    ...lines.map(([what, advice]) => html("li", {}, html("b", {}, what), advice)),
  );
}
