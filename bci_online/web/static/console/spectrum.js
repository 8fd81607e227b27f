// Each channel's power spectrum, which shows the mains and the muscle that the traces leave out.

import { byId } from "../shared/dom.js";
import { median } from "./metrics.js";
import { Plot, placeholder, ticks } from "./plot.js";

const NEW_SHARE = 0.25;
const LOWEST_DB = -20;
const MOST_NAMED = 4;

export class Spectrum {
  #power = [];

  // Two seconds give a ragged spectrum, so the page averages the last few.
  add({ spectra }) {
    const same = spectra.length === this.#power.length;
    this.#power = spectra.map((row, channel) =>
      row.map((decibels, index) => {
        const before = (same && this.#power[channel][index]) || decibels;
        return before + NEW_SHARE * (decibels - before);
      }),
    );
  }

  draw(channels) {
    const root = byId("spectrum");
    const shown = channels.flatMap((channel, index) =>
      channel.verdict === "off" || !this.#power[index]?.length
        ? []
        : [{ ...channel, power: this.#power[index].map((v) => Math.max(v, LOWEST_DB)) }],
    );
    if (!shown.length) return placeholder(root, "Appears with the signal.");
    const highest = Math.max(20, ...shown.map(({ power }) => Math.max(...power)));
    const range = [LOWEST_DB, 10 * Math.ceil(highest / 10)];
    const usual = shown[0].power.map((_, index) => median(shown.map(({ power }) => power[index])));
    const plot = new Plot(
      root,
      { range: [0, usual.length], name: "Hz" },
      { range, ticks: ticks(...range, 4), text: (value) => `${value} dB` },
      `The median spectrum is highest at ${usual.indexOf(Math.max(...usual)) + 1} Hz`,
    );
    const points = (power) => power.map((value, index) => [index + 1, value]);
    const lines = (chosen) => chosen.map(({ power }) => points(power));
    const bad = shown.filter(({ verdict }) => verdict !== "good");
    const badNames = bad.length > MOST_NAMED ? "To check" : bad.map((c) => c.name).join(", ");
    plot.curves("channel", "Each channel", lines(shown.filter((c) => !bad.includes(c))));
    plot.curves("doubtful", badNames, lines(bad));
    plot.curve("main", "Median", points(usual));
  }
}
