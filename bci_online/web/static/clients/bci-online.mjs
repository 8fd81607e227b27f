// A client of bci-online for browsers and Node.js. It needs nothing else, and reconnects by itself.
//
//   const bci = new BciClient("ws://127.0.0.1:8765/ws");
//   bci.on("score", (score) => console.log(score.predicted));
//   await bci.opened();
//   await bci.request("connect", { source: "simulated", markers: "app" });

const RETRY_MS = 500;
const STALE_MS = 500;
const TRIES_BEFORE_HINT = 20;
const GOING_AWAY = 1001;

/** A refused request. `code` is the server's, or "disconnected". */
export class BciError extends Error {
  /** @param {string} code @param {string} message */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

const disconnected = () =>
  new BciError("disconnected", "the server cannot be reached; check that it is running.");

/** @typedef {Messages & {open: undefined, close: {ended: boolean}}} Events */

export class BciClient {
  /** @type {StateMessage | null} The latest state, or null until there is a connection. */
  state = null;
  #url;
  #socket;
  #retry;
  #isOpen = false;
  #isClosed = false;
  #lastId = 0;
  #nTries = 0;
  #live = { control: 0, heard: 0 };
  #listeners = new Map();
  #unanswered = new Map();

  /** @param {string} url With `?token=` if the server has one, and `?topics=` to hear fewer. */
  constructor(url = "ws://127.0.0.1:8765/ws") {
    this.#url = new URL(url).href;
    this.#connect();
  }

  get connected() {
    return this.#isOpen;
  }

  /** The latest `live.control`, from -1 to 1; 0 when frames stop, so that nothing runs away. */
  get control() {
    return this.#isOpen && performance.now() - this.#live.heard < STALE_MS ? this.#live.control : 0;
  }

  /**
   * Listen to a topic, to "open", or to "close", which has `ended` if the server has quit.
   * @template {keyof Events} T
   * @param {T} topic
   * @param {(message: Events[T]) => void} listener
   * @returns {() => void} Ends the listening.
   */
  on(topic, listener) {
    if (!this.#listeners.has(topic)) this.#listeners.set(topic, new Set());
    this.#listeners.get(topic).add(listener);
    return () => this.#listeners.get(topic).delete(listener);
  }

  /**
   * Wait for the next message of a topic that meets the condition.
   * @template {keyof Events} T
   * @param {T} topic
   * @param {(message: Events[T]) => unknown} condition
   * @returns {Promise<Events[T]>}
   */
  next(topic, condition = () => true) {
    return new Promise((resolve) => {
      const stop = this.on(topic, (message) => {
        if (!condition(message)) return;
        stop();
        resolve(message);
      });
    });
  }

  /** Wait until there is a connection, and so a `state`; the server may start later. */
  async opened() {
    if (!this.state) await this.next("state");
  }

  /**
   * Send a request. It is never kept for later, since a late cue would be a wrong one.
   * @template {keyof Requests} T
   * @param {T} command
   * @param {Requests[T]} [fields]
   * @returns {Promise<Reply>} Rejected with a BciError if it is refused.
   */
  request(command, fields) {
    return new Promise((resolve, reject) => {
      if (!this.#isOpen) throw disconnected();
      const id = ++this.#lastId;
      this.#socket.send(JSON.stringify({ ...fields, command, id }));
      this.#unanswered.set(id, { resolve, reject });
    });
  }

  /** Disconnect for good. The server goes on; the request "quit" ends it. */
  close() {
    this.#isClosed = true;
    clearTimeout(this.#retry);
    this.#socket.close();
  }

  #emit(topic, message) {
    for (const listener of Array.from(this.#listeners.get(topic) ?? [])) listener(message);
  }

  #connect() {
    const socket = new (globalThis.WebSocket ?? NodeSocket)(this.#url);
    this.#socket = socket;
    socket.onopen = () => {
      this.#isOpen = true;
      this.#nTries = Infinity; // The address is right.
      this.request("state").then(
        ({ state }) => this.state || this.#take("state", state),
        () => {},
      );
      this.#emit("open");
    };
    socket.onmessage = (event) => {
      const { topic, message } = JSON.parse(event.data);
      this.#take(topic, message);
    };
    socket.onclose = (event) => this.#lose(socket, event.code === GOING_AWAY);
    // Node's own WebSocket may report a refused connection as an error alone.
    socket.onerror = () => this.#lose(socket, false);
  }

  #take(topic, message) {
    if (topic === "reply") {
      const waiting = this.#unanswered.get(message.id);
      this.#unanswered.delete(message.id);
      if (message.ok) waiting?.resolve(message);
      else waiting?.reject(new BciError(message.code, message.error));
      return;
    }
    if (topic === "state") this.state = message;
    if (topic === "live") this.#live = { control: message.control ?? 0, heard: performance.now() };
    this.#emit(topic, message);
  }

  #lose(socket, ended) {
    socket.onclose = socket.onerror = () => {};
    const wasOpen = this.#isOpen;
    this.#isOpen = false;
    this.state = null;
    for (const { reject } of this.#unanswered.values()) reject(disconnected());
    this.#unanswered.clear();
    if (!this.#isClosed) this.#retry = setTimeout(() => this.#connect(), RETRY_MS);
    // A wrong address looks like a server that is yet to start, and would be waited for in silence.
    if (++this.#nTries === TRIES_BEFORE_HINT)
      console.warn(
        `bci-online: still waiting for ${this.#url.split("?")[0]}. Check that the server runs, ` +
          "that the address ends in /ws, and any token, topics and --allow-origin.",
      );
    if (wasOpen) this.#emit("close", { ended });
  }
}

const [TEXT, CLOSE, PING, PONG] = [1, 8, 9, 10];

// Node has no WebSocket before version 22. This is the part of RFC 6455 that the server uses.
class NodeSocket {
  onopen;
  onmessage;
  onclose;
  onerror;
  #stream;
  #code = 1006;
  #isClosed = false;

  constructor(url) {
    this.#open(url.replace(/^ws/, "http")).catch(() => this.onerror());
  }

  async #open(url) {
    // The name is computed, so that bundlers for the browser leave it alone.
    const http = await import(
      /* webpackIgnore: true */ /* @vite-ignore */ `node:${url.split(":")[0]}`
    );
    const headers = {
      Connection: "Upgrade",
      Upgrade: "websocket",
      "Sec-WebSocket-Version": 13,
      "Sec-WebSocket-Key": btoa(String(Math.random()).padEnd(16, "0").slice(0, 16)),
    };
    const [stream, first] = await new Promise((resolve, reject) =>
      http
        .get(url, { headers, agent: false })
        .on("upgrade", (_, socket, bytes) => resolve([socket, bytes]))
        .on("response", (refusal) => reject(refusal.resume()))
        .on("error", reject),
    );
    this.#stream = stream.setNoDelay(true);
    let unread = new Uint8Array();
    const take = (bytes) => (unread = this.#read(joined(unread, bytes)));
    stream.on("data", take).on("error", () => {});
    stream.on("close", () => this.onclose({ code: this.#code }));
    if (this.#isClosed) return this.close();
    this.onopen();
    take(first);
  }

  send(text) {
    this.#write(TEXT, new TextEncoder().encode(text));
  }

  close() {
    this.#isClosed = true;
    this.#write(CLOSE, new Uint8Array());
    this.#stream?.end();
  }

  // Takes the whole frames, and returns what is left.
  #read(bytes) {
    while (bytes.length >= 2) {
      const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      const start = { 126: 4, 127: 10 }[bytes[1]] ?? 2;
      if (bytes.length < start) break;
      const length = start === 2 ? bytes[1] : start === 4 ? view.getUint16(2) : view.getUint32(6);
      if (bytes.length < start + length) break;
      const [kind, body] = [bytes[0] & 15, bytes.subarray(start, start + length)];
      if (kind === TEXT) this.onmessage({ data: new TextDecoder().decode(body) });
      if (kind === PING) this.#write(PONG, body);
      if (kind === CLOSE) {
        this.#code = length ? view.getUint16(start) : 1005;
        this.close();
      }
      bytes = bytes.subarray(start + length);
    }
    return bytes;
  }

  #write(kind, body) {
    const n = body.length;
    const long = [127, 0, 0, 0, 0, n >> 24, n >> 16, n >> 8, n];
    const [size, ...more] = n < 126 ? [n] : n < 65536 ? [126, n >> 8, n] : long;
    const mask = Array.from({ length: 4 }, () => Math.floor(256 * Math.random()));
    const masked = body.map((byte, at) => byte ^ mask[at % 4]);
    const frame = joined([128 | kind, 128 | size, ...more, ...mask], masked);
    if (this.#stream?.writable) this.#stream.write(frame);
  }
}

function joined(first, second) {
  const both = new Uint8Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

// All below is written from the server's schema by: python -m tools.client_types

/** @typedef {{v: number, seq: number, session: string, t: number, event:
 *  "armed"|"disarmed"|"start"|"stop", cause: string, at: number, stream_time: number|null,
 *  action: number|null, name: string|null, trial: number|null, label: string|null}}
 *  ActionMessage */
/** @typedef {{name: string, on: string, label: string|null, running: boolean, fired: number,
 *  most: number|null}} ActionStatus */
/** @typedef {{armed: boolean, actions: Array<ActionStatus>, fault: string|null}} ActionsState */
/** @typedef {{text: string, session?: string|null}} NoteRequest */
/** @typedef {{}} ArmRequest */
/** @typedef {{participant: string, group?: string, partner?: string}} AssignRequest */
/** @typedef {{participant?: string, protocol?: string|null, language?: string|null, trials?:
 *  number|null, seed?: number|null, classes?: string|null, class?: Array<string>, assign?:
 *  Array<string>, params?: Record<string, any>, set?: Array<string>, window?: [number,
 *  number]|null, channels?: string|Array<string>|null, self_paced?: boolean, cue_gap?:
 *  number|null, wait?: boolean, decoder?: string}} CalibrateRequest */
/** @typedef {{decoder: string, n_trials: number, n_left_out: number, accuracy: number,
 *  chance_limit: number, bands: Array<[number, number]>, realised_bands: Array<[number,
 *  number]>, notes: Array<string>, candidates: Record<string, number>, bad_channels:
 *  Array<string>, confounds: Array<"eyes"|"muscle">, self_paced: OperatingCurve|null, left_out:
 *  Record<string, number>, warnings: Array<string>, better_decoder: string|null}} Calibration */
/** @typedef {{name: string, amplitude: number, line_noise: number, flat: boolean, railed:
 *  boolean, verdict: "flat"|"good"|"high"|"missing"|"noisy"|"railed", short_name: string,
 *  position: [number, number]|null}} ChannelQuality */
/** @typedef {{streams: Array<StreamChoice>, recordings: Array<string>, protocols:
 *  Array<ProtocolChoice>, decoders: Array<DecoderChoice>, models: Array<ModelChoice>,
 *  invalid_protocols: Record<string, string>, languages: Record<string, string>, boards:
 *  Array<string>, serial_ports: Array<string>}} Choices */
/** @typedef {{text: string, is_written: boolean, is_rest: boolean, picture: string|null, sound:
 *  string|null}} ClassWording */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, label:
 *  string|null, valid: boolean, reason: string|null, artifact: boolean, cue_time: number}}
 *  CollectedMessage */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, label:
 *  string|null, predicted: string|null, probabilities: Record<string, number>, confidence:
 *  number, bar: number|null, valid: boolean, reason: string|null, artifact: boolean, decoder:
 *  string, latency_ms: number, late: boolean, unsure: boolean, early: boolean, cue_time: number,
 *  decided_time: number, repaired: Array<string>, trusted: boolean, name: string}}
 *  CompareMessage */
/** @typedef {{source: "brainflow"|"neuroscan"|"recording"|"simulated"|"stream", name?: string,
 *  markers?: string|null, channel_names?: string|null, speed?: number, trigger_channel?:
 *  string|null, scale?: number|null, seed?: number, timeout?: number, address?: string, board?:
 *  string, serial_port?: string, mac_address?: string, serial_number?: string, ip_address?:
 *  string, ip_port?: number, trigger?: string|null}} ConnectRequest */
/** @typedef {{session: string, participant: string, reason?: string}} CorrectRequest */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, phase:
 *  "beep"|"break"|"cross"|"cue"|"end"|"feedback"|"imagery"|"pause"|"rest", label: string|null,
 *  at: number, duration: number}} CueMessage */
/** @typedef {{id: string, summary: string, adapts: boolean, recommended: boolean,
 *  recommended_params: Record<string, any>}} DecoderChoice */
/** @typedef {{}} DisarmRequest */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, label:
 *  string|null, erd: number|null, level: number, valid: boolean}} ErdMessage */
/** @typedef {{n_trials: number, accuracy: number, low: number, high: number, chance_limit:
 *  number, verdict: "chance"|"early"|"enough"|"improving", advice: string}} Estimate */
/** @typedef {{format: "bids"|"edf"|"fif"|"gdf"|"set"|"vhdr", session?: string|null}}
 *  ExportRequest */
/** @typedef {{v: number, seq: number, session: string, t: number, code: string, message:
 *  string}} WarningMessage */
/** @typedef {{participant: string}} AgendaRequest */
/** @typedef {{}} ChoicesRequest */
/** @typedef {{}} ClockRequest */
/** @typedef {{}} HistoryRequest */
/** @typedef {{}} NotesRequest */
/** @typedef {{after?: number}} ScoresRequest */
/** @typedef {{}} StateRequest */
/** @typedef {{unless?: string|null}} StudyRequest */
/** @typedef {{sfreq: number, measured_sfreq: number|null, n_channels: number, lag_ms: number,
 *  gaps: number, speed: number}} Health */
/** @typedef {{v: number, seq: number, session: string, t: number, predicted: string, confidence:
 *  number, decided_time: number, latency_ms: number}} IntentMessage */
/** @typedef {{v: number, seq: number, session: string, t: number, probabilities: Record<string,
 *  number>, bar: number|null, trial: number|null, confidence: number, valid: boolean, active:
 *  number|null, cursor: [number, number]|null, control: number|null, controls: Record<string,
 *  number>|null}} LiveMessage */
/** @typedef {{model?: string|null, classes?: string|null, assign?: Array<string>}} MatchRequest */
/** @typedef {{id: string, participant: string, decoder: string, mode: string, started: string,
 *  fitted_on: string, n_trials: number, start: string, passed_over: boolean}} ModelChoice */
/** @typedef {{rest_seconds: number, points: Array<OperatingPoint>}} OperatingCurve */
/** @typedef {{asked: number, hit_rate: number, wrong_rate: number, false_per_minute:
 *  number|null, delay: number|null}} OperatingPoint */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, label:
 *  string|null, result: "hit"|"invalid"|"miss"|"timeout", reached: string|null, cue_time:
 *  number, seconds: number}} OutcomeMessage */
/** @typedef {{}} PauseRequest */
/** @typedef {{participant: string, at?: [number, number]|null, group?: string|null}} StepRequest */
/** @typedef {{id: string, description: string, feedback: string, classes: Array<string>,
 *  n_trials: number, minutes: number, kind: string, self_paced: boolean}} ProtocolChoice */
/** @typedef {{action?: number}} PulseRequest */
/** @typedef {{v: number, seq: number, session: string, t: number, channels:
 *  Array<ChannelQuality>, trace_sfreq: number, traces: Array<Array<number>>, spectra:
 *  Array<Array<number>>}} QualityMessage */
/** @typedef {{}} QuitRequest */
/** @typedef {{session: string, finish?: boolean}} RecoverRequest */
/** @typedef {{decoder: string, params?: Record<string, any>|null, without?: Array<string>}}
 *  RefitRequest */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, undone:
 *  boolean}} RejectMessage */
/** @typedef {{trial?: number|null}} RejectRequest */
/** @typedef {{ok: boolean, id: number|null, code?:
 *  "bad-request"|"busy"|"data"|"failed"|"file"|"internal"|"invalid-option"|"no-session"|"no-source"|"not-offered"|"single-session"|"stopped"|"stream"|"too-many"|"unauthorised"|null,
 *  error?: string|null, state?: StateMessage|null, scores?: Array<ScoreMessage>|null, choices?:
 *  Choices|null, taught?: TaughtMessage|null, now?: number|null, at?: number|null, recorded?:
 *  boolean|null, trial?: number|null}} Reply */
/** @typedef {{status: "hidden"|"none"|"visible", lease?: number|null}} ScreenRequest */
/** @typedef {{faults: Array<"no-wake-lock"|"sound-blocked">}} ScreenFaultsRequest */
/** @typedef {{trial: number, phase:
 *  "beep"|"break"|"cross"|"cue"|"end"|"feedback"|"imagery"|"pause"|"rest", at: number, drawn:
 *  number}} ShownRequest */
/** @typedef {{name: string, kind: "picture"|"sound"}} UnusableRequest */
/** @typedef {{trial: number}} RestoreRequest */
/** @typedef {{without_screen?: boolean}} ResumeRequest */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, label:
 *  string|null, erd: number|null, laterality: number|null, threshold: number, rewarded: boolean,
 *  valid: boolean, reason: string|null, artifact: boolean, bands: Array<[number, number]>,
 *  hemispheres: [number, number]|null, emg: Record<string, number|null>, latency_ms: number,
 *  late: boolean, cue_time: number, decided_time: number}} RewardMessage */
/** @typedef {{trials: number, rewarded: number, erd: number|null}} RewardRate */
/** @typedef {{site: string, attempts: RewardRate, rest: RewardRate, laterality: number|null,
 *  p_value: number|null, control: boolean|null, verdict: string}} RewardSummary */
/** @typedef {{participant?: string, protocol?: string|null, language?: string|null, trials?:
 *  number|null, seed?: number|null, classes?: string|null, class?: Array<string>, assign?:
 *  Array<string>, params?: Record<string, any>, set?: Array<string>, window?: [number,
 *  number]|null, channels?: string|Array<string>|null, self_paced?: boolean, cue_gap?:
 *  number|null, wait?: boolean, model?: string|null, no_calibration?: boolean, from_others?:
 *  boolean, adapt?: "off"|"supervised"|"unsupervised", compare_static?: boolean, also?:
 *  Array<string>, sham?: number|"none"|Sham|null, false_per_minute?: number, free?: boolean,
 *  live?: boolean, threshold?: number, early?: number|null, erd?: string|null, success_rate?:
 *  number|null, emg?: Array<string>, emg_void?: Array<string>}} RunRequest */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, label:
 *  string|null, predicted: string|null, probabilities: Record<string, number>, confidence:
 *  number, bar: number|null, valid: boolean, reason: string|null, artifact: boolean, decoder:
 *  string, latency_ms: number, late: boolean, unsure: boolean, early: boolean, cue_time: number,
 *  decided_time: number, repaired: Array<string>, trusted: boolean}} ScoreMessage */
/** @typedef {{text: string, at?: number|null}} MarkerRequest */
/** @typedef {{hit_rate?: number|null, replay?: string|null}} Sham */
/** @typedef {{v: number, seq: number, session: string, t: number, replaces:
 *  "erd"|"live"|"reward"|"score", trial: number|null, predicted: string|null, probabilities:
 *  Record<string, number>, confidence: number, bar: number|null, valid: boolean, unsure:
 *  boolean, rewarded: boolean, level: number}} ShamMessage */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, phase:
 *  "beep"|"break"|"cross"|"cue"|"end"|"feedback"|"imagery"|"pause"|"rest", at: number, drawn:
 *  number}} ShownMessage */
/** @typedef {{imagine?: string|null, blinks?: boolean, jaw?: boolean, hum?: boolean, loose?:
 *  Array<string>}} SimulateRequest */
/** @typedef {{blinks: boolean, jaw: boolean, hum: boolean, loose: Array<string>, imagine:
 *  string|null}} Simulation */
/** @typedef {{}} StartRequest */
/** @typedef {{v: number, seq: number, session: string, t: number, status:
 *  "calibrating"|"connecting"|"finished"|"fitting"|"idle"|"lost"|"paused"|"ready"|"running"|"waiting",
 *  stream: string|null, trial: number, classes: Array<string>, bands: Array<[number, number]>,
 *  last_score: ScoreMessage|null, mode: "baseline"|"calibration"|"feedback"|"free"|null,
 *  n_trials: number|null, feedback: "bar"|"continuous"|"cursor"|"intents"|"none"|"erd",
 *  directions: Record<string, string>, participant: string, protocol: string|null, decoder:
 *  string|null, adapt: "off"|"supervised"|"unsupervised"|null, markers: string|null, health:
 *  Health|null, recording: boolean, screen: "hidden"|"none"|"visible", calibration:
 *  Calibration|null, model: string|null, report: "failed"|"none"|"ready"|"writing", error:
 *  string|null, guided: boolean, control: string|null, cue_stream: string|null, screen_hold:
 *  boolean, channels: Array<string>, switched_off: Array<string>, markers_seen: Record<string,
 *  number>, estimate: Estimate|null, simulation: Simulation|null, sham: boolean, self_paced:
 *  boolean, revisable: Array<number>, screen_faults: Array<"no-wake-lock"|"sound-blocked">,
 *  wording: Wording, params: Record<string, any>, plan_warnings: Array<string>, erd:
 *  RewardSummary|null, actions: ActionsState|null}} StateMessage */
/** @typedef {{}} StopRequest */
/** @typedef {{id: string, name: string, type: string, host: string, n_channels: number, sfreq:
 *  number, is_markers: boolean}} StreamChoice */
/** @typedef {{name: string, on: boolean}} ChannelRequest */
/** @typedef {{v: number, seq: number, session: string, t: number, label: string, start: number,
 *  end: number, trials: number, windows: number}} TaughtMessage */
/** @typedef {{label: string, start: number, end?: number|null}} TeachRequest */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, ddw: number,
 *  previous_bands: Array<[number, number]>, bands: Array<[number, number]>, duration_ms: number,
 *  realised_bands: Array<[number, number]>}} UpdateMessage */
/** @typedef {{v: number, seq: number, session: string, t: number, trial: number, frequencies:
 *  Array<number>, weights: Array<number>, bands: Array<[number, number]>, ddw: number|null,
 *  threshold: number|null}} WeightsMessage */
/** @typedef {{language: string, texts: Record<string, string>, classes: Record<string,
 *  ClassWording>, own_texts: Array<string>}} Wording */
/** @typedef {{session?: string|null}} ReportRequest */
/** @typedef {{"score": ScoreMessage, "update": UpdateMessage, "cue": CueMessage, "live":
 *  LiveMessage, "state": StateMessage, "quality": QualityMessage, "warning": WarningMessage,
 *  "compare": CompareMessage, "collected": CollectedMessage, "weights": WeightsMessage,
 *  "reject": RejectMessage, "shown": ShownMessage, "sham": ShamMessage, "reward": RewardMessage,
 *  "erd": ErdMessage, "action": ActionMessage, "intent": IntentMessage, "outcome":
 *  OutcomeMessage, "taught": TaughtMessage}} Messages */
/** @typedef {{"start": StartRequest, "pause": PauseRequest, "resume": ResumeRequest, "stop":
 *  StopRequest, "quit": QuitRequest, "marker": MarkerRequest, "reject": RejectRequest,
 *  "restore": RestoreRequest, "arm": ArmRequest, "disarm": DisarmRequest, "pulse": PulseRequest,
 *  "channel": ChannelRequest, "teach": TeachRequest, "simulate": SimulateRequest, "state":
 *  StateRequest, "scores": ScoresRequest, "history": HistoryRequest, "choices": ChoicesRequest,
 *  "clock": ClockRequest, "connect": ConnectRequest, "calibrate": CalibrateRequest, "run":
 *  RunRequest, "match": MatchRequest, "refit": RefitRequest, "shown": ShownRequest, "screen":
 *  ScreenRequest, "screen_faults": ScreenFaultsRequest, "unusable": UnusableRequest, "study":
 *  StudyRequest, "agenda": AgendaRequest, "note": NoteRequest, "correct": CorrectRequest,
 *  "assign": AssignRequest, "report": ReportRequest, "export": ExportRequest, "notes":
 *  NotesRequest, "step": StepRequest, "recover": RecoverRequest}} Requests */
