// Scrolling EEG. New samples come twice a second; the canvas is drawn once for them and
// then slid into view, which costs the page no work per frame.

import { byId, html, setText } from "../shared/dom.js";

const SHOWN_SECONDS = 6;
const SPARE_SECONDS = 1.5;
const LEAST_ROW_PIXELS = 16;
const COLOURS = { good: "#27496b", off: "#d3dae2", bad: "#c2530a", seconds: "#e9edf2" };
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class Traces {
  #canvas = byId("trace-window").firstElementChild;
  #channels = [];
  #rows = [];
  #sfreq = 1;
  #nSamples = 0;
  #nUnseen = 0;
  #first = null;

  constructor() {
    byId("trace-scale").onchange = () => this.draw();
    byId("earlier-channels").onclick = () => this.#turnPage(-1);
    byId("later-channels").onclick = () => this.#turnPage(1);
  }

  add({ channels, traces, trace_sfreq }) {
    const same = channels.length === this.#channels.length && trace_sfreq === this.#sfreq;
    if (!same || channels.some(({ name }, index) => name !== this.#channels[index].name)) {
      this.#rows = channels.map(() => []);
      this.#first = null;
    }
    this.#channels = channels;
    this.#sfreq = trace_sfreq;
    const kept = Math.ceil((SHOWN_SECONDS + SPARE_SECONDS) * trace_sfreq);
    this.#rows = this.#rows.map((row, index) => row.concat(traces[index] ?? []).slice(-kept));
    this.#nSamples += traces[0]?.length ?? 0;
    this.#nUnseen += traces[0]?.length ?? 0;
  }

  // `channels` are those that were last added, with the verdicts to show.
  draw(channels = this.#channels) {
    if (channels.length === this.#channels.length) this.#channels = channels;
    const { clientWidth, clientHeight: height } = byId("trace-window");
    if (!clientWidth || !this.#sfreq) return;
    const { first, count } = this.#page();
    this.#drawNames(first, count);
    const perSecond = byId("trace-window").clientWidth / SHOWN_SECONDS;
    const width = perSecond * (SHOWN_SECONDS + SPARE_SECONDS);
    const pen = this.#freshPen(width, height);
    const step = perSecond / this.#sfreq;
    pen.fillStyle = COLOURS.seconds;
    for (let x = width - ((this.#nSamples * step) % perSecond); x > 0; x -= perSecond) {
      pen.fillRect(x, 0, 1, height);
    }
    const rowHeight = height / count;
    const gain = rowHeight / Number(byId("trace-scale").value);
    this.#rows.slice(first, first + count).forEach((row, place) => {
      const mean = row.reduce((sum, value) => sum + value, 0) / row.length;
      pen.strokeStyle = COLOURS[this.#channels[first + place].verdict] ?? COLOURS.bad;
      pen.beginPath();
      row.forEach((value, index) => {
        // Clipped, so that one wild channel does not cover the others.
        const swing = Math.max(-1.5 * rowHeight, Math.min(1.5 * rowHeight, (value - mean) * gain));
        pen.lineTo(width - (row.length - 1 - index) * step, (place + 0.5) * rowHeight - swing);
      });
      pen.stroke();
    });
    this.#slideIn(this.#nUnseen / this.#sfreq, perSecond);
    this.#nUnseen = 0;
  }

  #freshPen(width, height) {
    const canvas = this.#canvas;
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    canvas.style.width = `${width}px`;
    canvas.style.height = `${height}px`;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineJoin = "bevel";
    return pen;
  }

  #slideIn(seconds, perSecond) {
    if (stillness.matches || !seconds || seconds > SPARE_SECONDS) return;
    const from = `translateX(${seconds * perSecond}px)`;
    this.#canvas.animate(
      { transform: [from, "none"] },
      { duration: Math.min(seconds, 0.5) * 1000 },
    );
  }

  // Until the operator turns the page, it is the one around Cz or C3.
  #page() {
    const total = this.#channels.length;
    const room = Math.max(1, Math.floor(byId("trace-window").clientHeight / LEAST_ROW_PIXELS));
    const count = Math.min(total, room);
    const indexOf = (wanted) =>
      this.#channels.findIndex(({ short_name }) => short_name.toLowerCase() === wanted);
    const centre = ["cz", "c3"].map(indexOf).find((index) => index >= 0) ?? 0;
    const wanted = this.#first ?? centre - (count >> 1);
    return { first: Math.max(0, Math.min(total - count, wanted)), count };
  }

  #turnPage(direction) {
    const { first, count } = this.#page();
    this.#first = first + direction * count;
    this.draw();
  }

  #drawNames(first, count) {
    const total = this.#channels.length;
    const name = ({ name, verdict }) =>
      html("span", { class: ["good", "off"].includes(verdict) ? "" : "attention" }, name);
    byId("trace-names").replaceChildren(...this.#channels.slice(first, first + count).map(name));
    const range = count < total ? `${first + 1}–${first + count} of ${total} · ` : "";
    setText(byId("trace-range"), `${range}${SHOWN_SECONDS} s · 1–40 Hz`);
    byId("earlier-channels").hidden = byId("later-channels").hidden = count === total;
  }
}
