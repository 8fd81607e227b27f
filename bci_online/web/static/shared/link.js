// The WebSocket to the server: messages by topic, requests with replies, and reconnection.

const RETRY_MS = 500;
const GOING_AWAY = 1001;
const NO_SERVER = { ok: false, error: "the server cannot be reached; check that it is running." };

// An address on this server, with the page's token if it has one.
export function address(path, query = {}) {
  const url = new URL(path, location.href);
  const token = new URLSearchParams(location.search).get("token");
  url.search = new URLSearchParams(token ? { ...query, token } : query).toString();
  return url.href;
}

// Besides the server's topics there are "open", and "close" with `ended` for an orderly exit.
export class Link {
  #url;
  #socket;
  #listeners = new Map();
  #unanswered = new Map();
  #lastId = 0;
  #givenUp = false;
  #lastState = null;

  constructor(query) {
    this.#url = address("/ws", query).replace(/^http/, "ws");
    this.on("open", () => this.#catchUp());
    this.on("state", (state) => (this.#lastState = state));
    this.#connect();
  }

  get connected() {
    return this.#socket.readyState === WebSocket.OPEN;
  }

  on(topic, listener) {
    this.#listeners.set(topic, [...(this.#listeners.get(topic) ?? []), listener]);
  }

  request(command, fields = {}) {
    if (!this.connected) return Promise.resolve(NO_SERVER);
    const id = ++this.#lastId;
    this.#socket.send(JSON.stringify({ command, id, ...fields }));
    return new Promise((resolve) => this.#unanswered.set(id, resolve));
  }

  giveUp() {
    this.#givenUp = true;
  }

  #emit(topic, message) {
    for (const listener of this.#listeners.get(topic) ?? []) listener(message);
  }

  #connect() {
    this.#socket = new WebSocket(this.#url);
    this.#socket.onopen = () => this.#emit("open");
    this.#socket.onmessage = (event) => {
      const { topic, message } = JSON.parse(event.data);
      if (topic !== "reply") return this.#emit(topic, message);
      this.#unanswered.get(message.id)?.(message);
      this.#unanswered.delete(message.id);
    };
    this.#socket.onclose = (event) => {
      for (const resolve of this.#unanswered.values()) resolve(NO_SERVER);
      this.#unanswered.clear();
      this.#emit("close", { ended: event.code === GOING_AWAY });
      if (!this.#givenUp) setTimeout(() => this.#connect(), RETRY_MS);
    };
  }

  // A reply can be overtaken by newer messages, so those win.
  async #catchUp() {
    const heard = this.#lastState;
    const { state } = await this.request("state");
    if (state && this.#lastState === heard) this.#emit("state", state);
    const { messages } = await this.request("history");
    if (messages) this.#emit("history", messages);
  }
}
