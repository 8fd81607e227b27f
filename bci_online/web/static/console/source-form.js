// Step 1: a stream, the simulated person or a recording.

import { byId, html } from "../shared/dom.js";
import { joined, plural } from "./format.js";
import { fillSelect, remember, remembered, setUpForm } from "./forms.js";

const form = byId("source");
let listed = "";

function chosen() {
  const [source, ...name] = (form.querySelector("[name=source]:checked")?.value ?? "").split(":");
  return { source, name: name.join(":") };
}

// What was typed for one stream or recording must never apply to another.
function clearForAnotherSource() {
  const { name } = chosen();
  if (!name || name === sessionStorage.getItem("described-source")) return;
  sessionStorage.setItem("described-source", name);
  for (const field of form.querySelectorAll("[data-sources~=stream] input")) {
    field.value = "";
    remember(field);
  }
}

function showFields() {
  clearForAnotherSource();
  for (const field of form.querySelectorAll("[data-sources]")) {
    field.hidden = !field.dataset.sources.split(" ").includes(chosen().source);
    field.querySelector("input, select").disabled = field.hidden;
  }
}

export function setUpSourceForm(send) {
  const { markers, channel_names, trigger_channel, scale, speed } = form.elements;
  speed.value = new URLSearchParams(location.search).get("speed") ?? 1;
  setUpForm(form, showFields, () => {
    const fields =
      chosen().source === "stream"
        ? {
            markers: markers.value || null,
            trigger_channel: trigger_channel.value.trim() || null,
            scale: scale.value ? Number(scale.value) : null,
          }
        : { speed: Number(speed.value) };
    const names = (!channel_names.disabled && channel_names.value.trim()) || null;
    return send("connect", { ...chosen(), ...fields, channel_names: names });
  });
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

export function offerSources({ streams, recordings }) {
  const sorted = streams.toSorted((a, b) => a.id.localeCompare(b.id));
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
  const markerStreams = sorted
    .filter((stream) => stream.is_markers)
    .map(({ id, name }) => [id, name]);
  fillSelect(form.elements.markers, [["", "Shown by bci-online"], ...markerStreams]);
  for (const radio of form.querySelectorAll("[name=source]")) {
    if (radio.value === remembered(radio)) radio.checked = true;
  }
  showFields();
}
