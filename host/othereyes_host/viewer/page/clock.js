// How far the server's steady clock is ahead of this page's. stream/clock.py does the same for the device's.
// Each reading confines the offset to an interval as wide as its round trip, and the intervals are intersected.

const DRIFT = 2e-4; // two crystals, each within 100 parts per million

export class Clock {
  #lowMs = -Infinity;
  #highMs = Infinity;
  #atMs = 0;

  /** The server's clock read `serverMs` at some moment between the other two, which are the page's. */
  note(askedMs, serverMs, answeredMs) {
    const slackMs = DRIFT * (answeredMs - this.#atMs);
    const [lowMs, highMs] = [serverMs - answeredMs, serverMs - askedMs];
    this.#lowMs = Math.max(lowMs, this.#lowMs - slackMs);
    this.#highMs = Math.min(highMs, this.#highMs + slackMs);
    if (this.#lowMs > this.#highMs) [this.#lowMs, this.#highMs] = [lowMs, highMs]; // one of the two has slept
    this.#atMs = answeredMs;
  }

  /** A time of the server's, as `performance.now()` would have given it. */
  here(serverMs) {
    return serverMs - (this.#lowMs + this.#highMs) / 2;
  }

  get errorMs() {
    return (this.#highMs - this.#lowMs) / 2;
  }
}
