// Keeps a copy of the report in the page, so that its links work after the server has ended.

import { byId, setText } from "../shared/dom.js";
import { address } from "../shared/link.js";

const WORDS = {
  writing: "Writing the report…",
  failed: "The report failed; the session is saved.",
  unfetched: "The report is in the session folder.",
};
const LINKS = {
  "open-report": "report.html",
  "save-report": "report.html",
  "trials-csv": "trials.csv",
};

async function copyOf(name) {
  try {
    const response = await fetch(address(`/${name}`));
    return response.ok ? URL.createObjectURL(await response.blob()) : null;
  } catch {
    return null;
  }
}

let wanted = null;

// Called for each `state` as it arrives, not when the page is drawn: a hidden tab never is.
export async function followReport({ report, session, mode }) {
  const key = report === "ready" ? session : null;
  if (key !== null && key === wanted) return;
  wanted = key;
  setText(byId("report-status"), WORDS[report] ?? "");
  for (const id of Object.keys(LINKS)) byId(id).hidden = true;
  if (key === null) return;
  const [page, table] = await Promise.all([copyOf("report.html"), copyOf("trials.csv")]);
  if (wanted !== key) return;
  for (const [id, name] of Object.entries(LINKS)) {
    const [link, copy] = [byId(id), name === "report.html" ? page : table];
    URL.revokeObjectURL(link.href);
    link.href = copy ?? "";
    link.hidden = !copy || (mode === "calibration" && id !== "open-report");
    if (id !== "open-report") link.download = `${session}-${name}`;
  }
  byId("open-report").classList.toggle("primary", mode !== "calibration");
  if (!page) {
    wanted = null;
    setText(byId("report-status"), WORDS.unfetched);
  }
}
