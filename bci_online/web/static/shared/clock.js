// Relates the page's clock to the server's LSL clock by the quickest recent round trip.

const KEPT = 24;
const FIRST_BURST = 8;
const EVERY_MS = 1000;

export class ServerClock {
  #link;
  #probes = [];
  #offset = null;

  constructor(link) {
    this.#link = link;
    link.on("open", async () => {
      this.#probes = [];
      for (let count = 0; count < FIRST_BURST; count++) await this.#probe();
    });
    setInterval(() => this.#probe(), EVERY_MS);
  }

  get known() {
    return this.#offset !== null;
  }

  fromPage(milliseconds) {
    return milliseconds / 1000 + this.#offset;
  }

  toPage(seconds) {
    return (seconds - this.#offset) * 1000;
  }

  async #probe() {
    const sent = performance.now();
    const reply = await this.#link.request("clock");
    const received = performance.now();
    if (!reply.ok) return;
    const probe = { trip: received - sent, offset: reply.now - (sent + received) / 2000 };
    // Each probe bounds the offset. Those that disagree are from before a sleep of the computer.
    const agrees = (old) => Math.abs(old.offset - probe.offset) * 2000 <= old.trip + probe.trip + 4;
    this.#probes = [...this.#probes.slice(1 - KEPT).filter(agrees), probe];
    this.#offset = this.#probes.reduce((a, b) => (b.trip <= a.trip ? b : a)).offset;
  }
}
