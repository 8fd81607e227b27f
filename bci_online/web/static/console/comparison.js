// Decoders side by side, each against the main one on the trials that both scored.

import { byId, html } from "../shared/dom.js";
import { finePercent } from "./format.js";
import { accuracy, isCorrect } from "./metrics.js";

const HEADINGS = [
  "Side by side",
  "Trials",
  "Accuracy",
  "Correct where main is wrong",
  "Wrong where main is correct",
];

export function drawComparison(state, log) {
  const { compared } = log;
  const root = byId("comparison");
  root.hidden = !compared.length;
  const main = log.counted();
  const mainCorrect = new Map(main.map((score) => [score.trial, isCorrect(score)]));
  const row = (tag, cells) =>
    html(
      "tr",
      {},
      cells.map((cell) => html(tag, {}, String(cell))),
    );
  const comparedRow = ([name, scores]) => {
    const differs = (correct) =>
      scores.filter((s) => isCorrect(s) === correct && mainCorrect.get(s.trial) === !correct)
        .length;
    return row("td", [
      name,
      scores.length,
      finePercent(accuracy(scores)),
      differs(true),
      differs(false),
    ]);
  };
  const mainRow = row("td", [
    `${state.decoder} (main)`,
    main.length,
    finePercent(accuracy(main)),
    "",
    "",
  ]);
  root.replaceChildren(html("table", {}, row("th", HEADINGS), mainRow, compared.map(comparedRow)));
}
