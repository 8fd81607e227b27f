// Fits the finished calibration again, with another decoder or without some channels.

import { byId } from "../shared/dom.js";
import { listChannels, tickChannels, untickedChannels } from "./channel-switches.js";
import { DecoderChoice } from "./decoder-choice.js";
import { setUpForm } from "./forms.js";

const form = byId("refit");
const boxes = byId("refit-channels");
const decoder = new DecoderChoice(form);
let fitted = { session: null };

export function setUpRefit(send) {
  const submit = () => send("refit", { ...decoder.chosen, without: untickedChannels(boxes) });
  setUpForm(form, () => {}, submit);
}

export function offerRefit({ decoders }) {
  decoder.offer(decoders);
  showFitted();
}

function showFitted() {
  if (fitted.decoder) form.elements.decoder.value = fitted.decoder;
  decoder.draw();
}

export function followFit({ session, status, mode, channels, switched_off, decoder, calibration }) {
  if (status !== "finished" || mode !== "calibration") return;
  const off = calibration?.bad_channels ?? switched_off;
  if (JSON.stringify(fitted) === JSON.stringify({ session, decoder, off })) return;
  fitted = { session, decoder, off };
  listChannels(boxes, channels);
  tickChannels(boxes, off);
  showFitted();
}
