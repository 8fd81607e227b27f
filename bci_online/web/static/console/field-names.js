// The server's sentences name command-line options. Where the console sets sessions up, they
// name its controls instead, in the words that the page shows.

export const FIELDS = {
  "--adapt": "Adaptation",
  "--channel-names": "Channel names",
  "--channels": "Off/on",
  "--class": "Assignments",
  "--classes": "Classes",
  "--decoder": "Decoder",
  "--false-per-minute": "False intents a minute",
  "--free": "no cues",
  "--language": "Language",
  "--markers": "Cues",
  "--model": "Model",
  "--no-calibration": "No calibration",
  "--others": "The other participants",
  "--participant": "Participant code",
  "--protocol": "Protocol",
  "--scale": "Microvolts per value",
  "--self-paced": "Self-paced",
  "--sham": "Feedback",
  "--speed": "Speed",
  "--stream": "LSL streams",
  "--trigger-channel": "Trigger channel",
  "--window": "Window",
};
const OPTION = /(?<=^|\s|\()--[a-z][a-z-]*/g;

export function withFieldNames(text) {
  const named = text.replace(OPTION, (option) => (FIELDS[option] ? `“${FIELDS[option]}”` : option));
  const [other] = named.match(OPTION) ?? [];
  return other
    ? `${named} (${other} is given in the terminal, when bci-online is started.)`
    : named;
}
