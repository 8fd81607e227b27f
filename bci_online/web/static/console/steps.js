// The guided path: which steps are open, which one is shown, and its heading.

import { joined, plural } from "./format.js";

const IN_SESSION = ["waiting", "calibrating", "running", "paused", "lost"];

export const inSession = (state) => IN_SESSION.includes(state.status) && state.mode !== null;

export const canSetUp = (state) => state.guided && !inSession(state) && state.status !== "fitting";

// A calibration and a baseline collect trials, and score none.
export const collects = ({ mode }) => mode === "calibration" || mode === "baseline";

// No trial is scored in such a run, so the decoder has none to adapt to.
export const isUncued = ({ feedback, mode, markers, trial }) =>
  feedback === "intents" || (mode === "free" && (!markers || (markers === "app" && !trial)));

export const needsSource = (state) => state.guided && ["idle", "connecting"].includes(state.status);

// Where the server's state puts the operator, until they choose another open step.
export function naturalStep(state, study) {
  const calibration = collects(state);
  if (inSession(state)) return calibration ? "calibrate" : "feedback";
  if (["fitting", "finished"].includes(state.status)) return calibration ? "result" : "report";
  if (!needsSource(state)) return "signal";
  return study.isEmpty ? "source" : "study";
}

export function openSteps(state, study) {
  const natural = naturalStep(state, study);
  if (needsSource(state)) return ["study", "source"];
  if (canSetUp(state)) return [natural, "study", "source", "signal", "calibrate", "feedback"];
  return inSession(state) ? [natural, "signal"] : [natural];
}

export function viewOf(step, state) {
  if (step === "calibrate") return inSession(state) ? "calibrating" : "calibrate-setup";
  if (step === "feedback") return inSession(state) ? "running" : "feedback-setup";
  return step;
}

export function headingOf(view, state, { overview }) {
  const { participant, stream, protocol, markers, decoder, adapt, health } = state;
  const isBaseline = state.mode === "baseline";
  const cues = markers ? `cues from ${markers}` : protocol;
  const learning = !isUncued(state) && (adapt === "off" ? "static" : adapt);
  const session = joined(
    participant,
    stream,
    cues,
    state.erd && `ERD at ${state.erd.site}`,
    !isBaseline && !state.erd && [decoder, learning].filter(Boolean).join(", "),
    state.sham && "sham feedback",
  );
  const signal = health
    ? joined(stream, `${health.n_channels} channels at ${health.sfreq} Hz`)
    : "Waiting for the stream";
  return {
    study: [
      overview.plan?.name || "Study",
      joined(
        plural(overview.participants.length, "participant"),
        plural(overview.sessions.length, "session"),
        overview.folder,
      ),
    ],
    source: [
      "Choose the EEG source",
      "A headset's LSL stream, the simulated person or a recording.",
    ],
    signal: ["Check the signal", signal],
    "calibrate-setup": [
      "Set up the calibration",
      "The participant follows the arrows with no feedback, and a decoder is fitted to those trials.",
    ],
    calibrating: [isBaseline ? "Resting baseline" : "Calibration", session],
    result: [isBaseline ? "Baseline finished" : "Calibration result", session],
    "feedback-setup": [
      "Set up the feedback run",
      "The decoder scores each trial, and the participant sees its confidence as a bar.",
    ],
    running: [
      state.self_paced ? "Self-paced run" : state.mode === "free" ? "Free running" : "Feedback run",
      session,
    ],
    report: ["Run finished", session],
  }[view];
}
