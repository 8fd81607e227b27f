// How figures and the server's sentences are written on the page.

export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)}%`);

// With the decimal that the report and the terminal give.
export const finePercent = (share) => (share == null ? "–" : `${(100 * share).toFixed(1)}%`);

export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const rounded = (value, digits = 1) => String(Number(value.toFixed(digits)));

export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function bandList(bands) {
  if (!bands.length) return "–";
  return `${bands.map(([low, high]) => `${rounded(low)}–${rounded(high)}`).join(", ")} Hz`;
}
