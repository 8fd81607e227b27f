// The guided path: which steps are open, which one is shown, and its heading.

import { joined } from "./format.js";

const IN_SESSION = ["waiting", "calibrating", "running", "paused", "lost"];

export const inSession = (state) => IN_SESSION.includes(state.status) && state.mode !== null;

export const canSetUp = (state) => state.guided && !inSession(state) && state.status !== "fitting";

// Where the server's state puts the operator, until they choose another open step.
export function naturalStep(state) {
  const calibration = state.mode === "calibration";
  if (inSession(state)) return calibration ? "calibrate" : "feedback";
  if (["fitting", "finished"].includes(state.status)) return calibration ? "result" : "report";
  return state.guided && ["idle", "connecting"].includes(state.status) ? "source" : "signal";
}

export function openSteps(state) {
  const natural = naturalStep(state);
  if (natural === "source") return [natural];
  if (canSetUp(state)) return [natural, "source", "signal", "calibrate", "feedback"];
  return inSession(state) ? [natural, "signal"] : [natural];
}

export function viewOf(step, state) {
  if (step === "calibrate") return inSession(state) ? "calibrating" : "calibrate-setup";
  if (step === "feedback") return inSession(state) ? "running" : "feedback-setup";
  return step;
}

export function headingOf(view, state) {
  const { participant, stream, protocol, markers, decoder, adapt, health } = state;
  const cues = markers ? `cues from ${markers}` : protocol;
  const session = joined(
    participant,
    stream,
    cues,
    [decoder, adapt === "off" ? "static" : adapt].filter(Boolean).join(", "),
  );
  const signal = health
    ? joined(stream, `${health.n_channels} channels at ${health.sfreq} Hz`)
    : "Waiting for the stream";
  return {
    source: [
      "Choose the EEG source",
      "A headset's LSL stream, the simulated person or a recording.",
    ],
    signal: ["Check the signal", signal],
    "calibrate-setup": [
      "Set up the calibration",
      "The participant follows the arrows with no feedback, and a decoder is fitted to those trials.",
    ],
    calibrating: ["Calibration", session],
    result: ["Calibration result", session],
    "feedback-setup": [
      "Set up the feedback run",
      "The decoder scores each trial, and the participant sees its confidence as a bar.",
    ],
    running: [state.mode === "free" ? "Free running" : "Feedback run", session],
    report: ["Run finished", session],
  }[view];
}
