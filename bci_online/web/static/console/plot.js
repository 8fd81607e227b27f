// Axes, a key and the few kinds of shape that the charts are made of.

import { html, svg } from "../shared/dom.js";

const MARGIN = { left: 52, right: 10, top: 28, bottom: 20 };
const DOT = "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0 -7 0";
const MARKS = {
  artifact: "m0 -4l4 7h-8z",
  untrusted: DOT,
  run: DOT,
  sham: DOT,
  "left-out": "m-3 -3l6 6m0 -6l-6 6",
  update: "m0 -6l6 6l-6 6l-6 -6z",
};

// Curves of equal rank, such as classes or further decoders, differ in colour and in dash.
export const seriesStyle = (index) => `compared-${index % 6}`;

export function ticks(low, high, most) {
  const least = (high - low) / Math.max(1, most);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= least);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, index) =>
    Number(((first + index) * step).toPrecision(6)),
  );
}

export function keyEntry(style, name) {
  const [kind, mark] = style.split(" ");
  const d = { curve: "M0 6h18", area: "M3 1h12v10h-12z", mark: `M9 6${MARKS[mark]}` }[kind];
  return html(
    "span",
    {},
    svg("svg", { width: 18, height: 12 }, svg("path", { class: style, d })),
    name,
  );
}

export const placeholder = (root, text) =>
  root.replaceChildren(html("p", { class: "placeholder" }, text));

// `x` is {range, name}; `y` is {range, ticks, text}; `summary` is for screen readers.
export class Plot {
  #canvas;
  #key = html("div", { class: "key" });

  constructor(root, x, y, summary) {
    const { clientWidth: width, clientHeight: height } = root;
    const [left, right] = [MARGIN.left, width - MARGIN.right];
    const [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
    const scale =
      ([low, high], from, to) =>
      (value) =>
        Number((from + ((value - low) / (high - low)) * (to - from)).toFixed(1));
    this.x = scale(x.range, left, right);
    this.y = scale(y.range, bottom, top);
    const xTicks = ticks(...x.range, (right - left) / 50).filter(Number.isInteger);
    const label = (text, at, level, anchor) =>
      svg("text", { x: at, y: level, "text-anchor": anchor }, text);
    this.#canvas = svg(
      "svg",
      { width, height, role: "img", "aria-label": summary },
      y.ticks.map((v) =>
        svg("path", { class: v ? "grid" : "baseline", d: `M${left} ${this.y(v)}H${right}` }),
      ),
      y.ticks.map((v) => label(y.text(v), left - 8, this.y(v) + 4, "end")),
      xTicks.map((v) => label(String(v), this.x(v), bottom + 17, "middle")),
      label(x.name, 0, bottom + 17, "start"),
    );
    root.replaceChildren(this.#canvas, this.#key);
  }

  curve(style, name, points) {
    this.#add(`curve ${style}`, name, points.length ? this.#through(points) : "");
  }

  curves(style, name, lines) {
    this.#add(`curve ${style}`, name, lines.map((points) => this.#through(points)).join(""));
  }

  polygons(style, name, polygons) {
    this.#add(
      `area ${style}`,
      name,
      polygons.map((points) => `${this.#through(points)}z`).join(""),
    );
  }

  boxes(style, name, boxes) {
    const corners = ([from, to, top]) => [
      [from, 0],
      [from, top],
      [to, top],
      [to, 0],
    ];
    this.polygons(style, name, boxes.map(corners));
  }

  marks(style, name, points) {
    const d = points.map((point) => this.#through([point]) + MARKS[style]).join("");
    this.#add(`mark ${style}`, name, d);
  }

  #through(points) {
    return `M${points.map(([x, y]) => `${this.x(x)} ${this.y(y)}`).join("L")}`;
  }

  #add(style, name, d) {
    if (!d) return;
    this.#canvas.append(svg("path", { class: style, d }));
    if (name) this.#key.append(keyEntry(style, name));
  }
}
