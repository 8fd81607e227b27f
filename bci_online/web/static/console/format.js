// How figures and the server's sentences are written on the page.

import { withControlNames } from "./field-names.js";

export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)}%`);

// With the decimal that the report and the terminal give.
export const finePercent = (share) => (share == null ? "–" : `${(100 * share).toFixed(1)}%`);

export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const rounded = (value, digits = 1) => String(Number(value.toFixed(digits)));

export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export const shortened = (text, most) =>
  text.length > most ? `${text.slice(0, most - 1)}…` : text;

export const sentence = (text) =>
  withControlNames(text).replace(/^./, (first) => first.toUpperCase());

export const sameCode = (a, b) => a.trim().toLowerCase() === b.trim().toLowerCase();

// As the lab's clock showed it, wherever the page is.
export const dateOf = (time) => time.slice(0, 16).replace("T", " ");

export const shamWords = ({ hit_rate, replay }) =>
  replay ? `replayed from ${replay.split(/[\\/]/).at(-1)}` : `${percent(hit_rate)} hits`;

export function bandList(bands) {
  if (!bands.length) return "–";
  return `${bands.map(([low, high]) => `${rounded(low)}–${rounded(high)}`).join(", ")} Hz`;
}
