// Sounds each beep at its time, on the audio clock, which does not wait for frames.

const HERTZ = 1000;
const VOLUME = 0.2;
const RAMP_SECONDS = 0.005;
const TOO_LATE_SECONDS = 0.1;

export class Beeper {
  #audio = new AudioContext({ latencyHint: "interactive" });
  #planned = new Map();

  // Browsers keep a page silent until someone has clicked or typed in it.
  get blocked() {
    return this.#audio.state !== "running";
  }

  unblock() {
    this.#audio.resume();
  }

  // `when` is on the page's clock, in milliseconds.
  plan(when, seconds) {
    const audio = this.#audio;
    const wait = (when - performance.now()) / 1000;
    if (this.blocked || wait < -TOO_LATE_SECONDS) return;
    const start = audio.currentTime + Math.max(0, wait - (audio.outputLatency ?? 0));
    const tone = new OscillatorNode(audio, { frequency: HERTZ });
    const volume = new GainNode(audio, { gain: 0 });
    const end = start + Math.max(seconds, 2 * RAMP_SECONDS);
    volume.gain
      .setValueAtTime(0, start)
      .linearRampToValueAtTime(VOLUME, start + RAMP_SECONDS)
      .setValueAtTime(VOLUME, end - RAMP_SECONDS)
      .linearRampToValueAtTime(0, end);
    tone.connect(volume).connect(audio.destination);
    tone.onended = () => this.#planned.delete(tone);
    tone.start(start);
    tone.stop(end);
    this.#planned.set(tone, when);
  }

  cancelFrom(when) {
    for (const [tone, due] of this.#planned) if (due >= when) tone.stop();
  }
}
