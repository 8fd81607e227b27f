// Step 1: a stream, a device, the simulated person or a recording.

import { all, byId, html } from "../shared/dom.js";
import { joined, plural } from "./format.js";
import { fillSelect, remember, remembered, setUpForm, showHint } from "./forms.js";

const DEVICES = ["brainflow", "neuroscan"];
const form = byId("source");
let listed = "";
let markerStreams = [];

function chosen() {
  const [source, ...name] = (form.querySelector("[name=source]:checked")?.value ?? "").split(":");
  return { source, name: name.join(":") };
}

// What was typed for one stream or recording must never apply to another.
function clearForAnotherSource() {
  const { source, name: own } = chosen();
  const name = DEVICES.includes(source) ? source : own;
  if (!name || name === sessionStorage.getItem("described-source")) return;
  sessionStorage.setItem("described-source", name);
  for (const field of form.querySelectorAll("[data-sources~=stream] input")) {
    field.value = "";
    remember(field);
  }
}

function showFields() {
  clearForAnotherSource();
  fillSelect(form.elements.markers, [
    ["", "Shown by bci-online"],
    ...markerStreams,
    ...(DEVICES.includes(chosen().source) ? [["device", "The device's triggers"]] : []),
    ["app", "An app's requests"],
  ]);
  for (const field of form.querySelectorAll("[data-sources]")) {
    field.hidden = !field.dataset.sources.split(" ").includes(chosen().source);
    field.querySelector("input, select").disabled = field.hidden;
  }
}

// Each field that is shown and filled in has the name of a field of the request.
function entries() {
  const filled = all("[data-sources] :is(input, select):enabled", form).filter((f) =>
    f.value.trim(),
  );
  return Object.fromEntries(
    filled.map(({ name, type, value }) => [name, type === "number" ? Number(value) : value.trim()]),
  );
}

export function setUpSourceForm(send) {
  form.elements.speed.value = new URLSearchParams(location.search).get("speed") ?? 1;
  setUpForm(form, showFields, () => send("connect", { ...chosen(), ...entries() }));
  showFields();
}

const option = (value, title, detail) =>
  html(
    "label",
    { class: "option" },
    html("input", { type: "radio", name: "source", value }),
    html("span", {}, html("b", {}, title), detail && html("small", {}, detail)),
  );

function list(id, options, title, advice) {
  const empty = html("p", { class: "empty" }, html("b", {}, title), advice);
  byId(id).replaceChildren(...(options.length ? options : [empty]));
}

export function offerSources({ streams, recordings, boards, serial_ports }) {
  const sorted = streams.toSorted((a, b) => a.id.localeCompare(b.id));
  const { board, serial_port } = form.elements;
  const named = (names) => names.map((name) => [name, name]);
  fillSelect(board, named(boards), "cyton");
  showHint(board, !boards.length && "BrainFlow is not installed; run: pip install brainflow");
  fillSelect(serial_port, [["", "None"], ...named(serial_ports)]);
  if (listed === JSON.stringify([sorted, recordings])) return;
  listed = JSON.stringify([sorted, recordings]);
  const streamOption = ({ id, name, type, n_channels, sfreq, host }) =>
    option(
      `stream:${id}`,
      name,
      joined(type, `${plural(n_channels, "channel")} at ${sfreq} Hz`, host),
    );
  list(
    "streams",
    sorted.filter((stream) => !stream.is_markers).map(streamOption),
    "No stream in sight",
    "Switch on LSL in the headset's software, and its stream appears here. For a stream on another computer, start bci-online with --network.",
  );
  list(
    "recordings",
    recordings.map((name) => option(`recording:${name}`, name)),
    "No recordings on offer",
    "To play one, start bci-online with --recordings FOLDER.",
  );
  // The OpenBCI GUI gives its one channel of markers the type EEG.
  markerStreams = sorted
    .filter((stream) => stream.is_markers || stream.n_channels === 1)
    .map(({ id, name }) => [id, name]);
  for (const radio of form.querySelectorAll("[name=source]")) {
    if (radio.value === remembered(radio)) radio.checked = true;
  }
  showFields();
}
