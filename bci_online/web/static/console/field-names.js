// Where requests set sessions up, the server's sentences name their fields. These are the words
// that the page shows for them.

export const FIELDS = {
  adapt: "Adaptation",
  address: "Address",
  board: "Board",
  channel_names: "Channel names",
  channels: "Off/on",
  class: "Assignments",
  classes: "Classes",
  decoder: "Decoder",
  false_per_minute: "False intents a minute",
  free: "no cues",
  from_others: "The other participants",
  language: "Language",
  markers: "Cues",
  model: "Model",
  name: "LSL streams",
  no_calibration: "No calibration",
  participant: "Participant code",
  protocol: "Protocol",
  scale: "Microvolts per value",
  self_paced: "Self-paced",
  sham: "Feedback",
  speed: "Speed",
  trigger_channel: "Trigger channel",
  window: "Window",
};
const WITHOUT_CONTROL = ["cue_gap", "set"];
const NAME = /(the [a-z-]+ option )?`([a-z_-]+)`/g;

export function withControlNames(text) {
  let flag = null;
  const named = text.replace(NAME, (whole, isOption, name) => {
    if (isOption || WITHOUT_CONTROL.includes(name)) return (flag = `--${name.replace("_", "-")}`);
    return FIELDS[name] ? `“${FIELDS[name]}”` : whole;
  });
  return flag ? `${named} (${flag} is given in the terminal, when bci-online is started.)` : named;
}
