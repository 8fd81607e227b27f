// Fits the finished calibration again, with another decoder or without some channels.

import { byId } from "../shared/dom.js";
import { listChannels, tickChannels, untickedChannels } from "./channel-switches.js";
import { DecoderChoice } from "./decoder-choice.js";
import { setUpForm } from "./forms.js";

const form = byId("refit");
const boxes = byId("refit-channels");
const decoder = new DecoderChoice(form);
let fitted = null;
let switchedOff = [];

export function setUpRefit(send) {
  const submit = async () => {
    const [chosen, without] = [decoder.chosen, untickedChannels(boxes)];
    // A tick on a channel that is switched off is the wish to have it back.
    const ticked = (name) => fitted.channels.includes(name) && !without.includes(name);
    await Promise.all(
      switchedOff.filter(ticked).map((name) => send("channel", { name, on: true })),
    );
    await send("refit", { ...chosen, without });
  };
  setUpForm(form, () => {}, submit);
}

export function offerRefit({ decoders }) {
  decoder.offer(decoders);
  showFitted();
}

function showFitted() {
  if (fitted) decoder.show(fitted.name, fitted.params);
}

export function followFit(state) {
  const { session, status, mode, channels, switched_off, params, calibration } = state;
  if (status !== "finished" || mode !== "calibration") return;
  const fit = { session, channels, name: state.decoder, params, bad: calibration?.bad_channels };
  const isNew = JSON.stringify(fit) !== JSON.stringify(fitted);
  if (!isNew && String(switched_off) === String(switchedOff)) return;
  const stillOut = untickedChannels(boxes).filter((name) => !switchedOff.includes(name));
  [fitted, switchedOff] = [fit, switched_off];
  listChannels(boxes, channels);
  tickChannels(boxes, [...(isNew ? (fit.bad ?? []) : stillOut), ...switched_off]);
  if (isNew) showFitted();
}
