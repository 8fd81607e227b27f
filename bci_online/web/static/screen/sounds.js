// Plays each beep and cue sound at its time, on the audio clock, which does not wait for frames.

import { cueFileAddress } from "../shared/stage.js";

const HERTZ = 1000;
const VOLUME = 0.2;
const RAMP_SECONDS = 0.005;
const TOO_LATE_SECONDS = 0.1;

export class Sounds {
  #audio = new AudioContext({ latencyHint: "interactive" });
  #planned = new Map();
  #loaded = new Map();

  // Browsers keep a page silent until someone has clicked or typed in it.
  get blocked() {
    return this.#audio.state !== "running";
  }

  unblock() {
    this.#audio.resume();
  }

  async load(id) {
    const response = await fetch(cueFileAddress(id));
    this.#loaded.set(id, await this.#audio.decodeAudioData(await response.arrayBuffer()));
  }

  // `when` is on the page's clock, in milliseconds.
  beep(when, seconds) {
    const start = this.#audioTime(when);
    if (start === null) return;
    const tone = new OscillatorNode(this.#audio, { frequency: HERTZ });
    const volume = new GainNode(this.#audio, { gain: 0 });
    const end = start + Math.max(seconds, 2 * RAMP_SECONDS);
    volume.gain
      .setValueAtTime(0, start)
      .linearRampToValueAtTime(VOLUME, start + RAMP_SECONDS)
      .setValueAtTime(VOLUME, end - RAMP_SECONDS)
      .linearRampToValueAtTime(0, end);
    tone.connect(volume).connect(this.#audio.destination);
    this.#start(tone, start, when);
    tone.stop(end);
  }

  play(when, id) {
    const [start, buffer] = [this.#audioTime(when), this.#loaded.get(id)];
    if (start === null || !buffer) return;
    const sound = new AudioBufferSourceNode(this.#audio, { buffer });
    sound.connect(this.#audio.destination);
    this.#start(sound, start, when);
  }

  cancelFrom(when) {
    for (const [source, due] of this.#planned) if (due >= when) source.stop();
  }

  #audioTime(when) {
    const wait = (when - performance.now()) / 1000;
    if (this.blocked || wait < -TOO_LATE_SECONDS) return null;
    return this.#audio.currentTime + Math.max(0, wait - (this.#audio.outputLatency ?? 0));
  }

  #start(source, start, when) {
    source.onended = () => this.#planned.delete(source);
    source.start(start);
    this.#planned.set(source, when);
  }
}
