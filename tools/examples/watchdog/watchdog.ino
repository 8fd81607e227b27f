// Switches one pin for bci-online's actions, and switches it off by itself.
// UNTRIED ON HARDWARE. It is an example, not a medical device: try it with an LED first.
//
// It answers tools/examples/actions.toml: '1' starts, '0' stops and '.' is the heartbeat.

const int OUTPUT_PIN = LED_BUILTIN;
const unsigned long SILENCE_MS = 500;  // Without a heartbeat for this long, the computer is gone.
const unsigned long LONGEST_MS = 3000;  // Whatever the computer asks for.
const unsigned long PAUSE_MS = 1000;  // The least time off between two starts.

bool isOn = false;
unsigned long heardAt = 0;
unsigned long switchedAt = 0;

void switchTo(bool on) {
  if (on != isOn) switchedAt = millis();
  isOn = on;
  digitalWrite(OUTPUT_PIN, on ? HIGH : LOW);
}

void setup() {
  pinMode(OUTPUT_PIN, OUTPUT);
  switchTo(false);
  Serial.begin(115200);
}

void loop() {
  const int received = Serial.read();
  if (received == '.') heardAt = millis();
  // Differences of unsigned times stay right when millis() wraps round.
  const bool isHeard = millis() - heardAt < SILENCE_MS;
  const unsigned long lasted = millis() - switchedAt;
  if (isOn && (received == '0' || !isHeard || lasted > LONGEST_MS)) switchTo(false);
  else if (!isOn && received == '1' && isHeard && lasted > PAUSE_MS) switchTo(true);
}
