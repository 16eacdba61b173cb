// Whether the picture is live, how fast it comes and how late. When it is not live, a curtain says why.

import { median, Pace } from "./pace.js";
import { wordsFor } from "./states.js";
import { byId, write } from "./text.js";

const STALE_MS = 1000;
const OLD_MS = 500; // the oldest that a wearer is shown: 250 ms on its way, and 250 ms on the screen
const READ_MS = 1500;

export class Health {
  live = false;
  #status = { state: "connecting", message: "" };
  #pace = new Pace();
  #drawnMs = [];
  #capturedMs;
  #oldest = { ageMs: 0, untilMs: 0 };

  constructor() {
    setInterval(() => this.#judge(), 100);
    setInterval(() => this.#showPace(), 1000);
    document.addEventListener("visibilitychange", () => {
      this.#forget();
      this.#judge();
    });
  }

  told(status) {
    this.#status = status;
    if (status.state !== "live") this.#forget();
    this.#judge();
  }

  drew(frame) {
    this.#drawnMs = [...this.#drawnMs.slice(-5), performance.now()];
    this.#capturedMs = frame.capturedMs;
    this.#pace.note(frame);
    if (!this.live) this.#judge();
  }

  #forget() {
    this.#drawnMs = [];
    this.#oldest.untilMs = 0;
    this.#pace.forget();
  }

  /** A device that was asked for a slow frame rate is allowed its usual gap. */
  #fresh() {
    const gapsMs = this.#drawnMs.slice(1).map((atMs, index) => atMs - this.#drawnMs[index]);
    const usualMs = gapsMs.length > 1 ? median(gapsMs) : 0;
    return performance.now() - this.#drawnMs.at(-1) < STALE_MS + 1.5 * usualMs;
  }

  #judge() {
    let { state, message } = this.#status;
    if (state === "live" && !this.#fresh()) state = this.#drawnMs.length ? "waiting" : "connecting";
    const changed = this.live !== (state === "live");
    this.live = state === "live";
    if (changed) {
      byId("stage").classList.toggle("stale", !this.live);
      this.#showPace();
    }
    if (this.live && this.#pace.delayMs > STALE_MS) state = "behind";
    const [word, title, hint] = wordsFor(state);
    if (byId("state").dataset.state !== state) byId("state").dataset.state = state;
    write(byId("state"), word);
    write(byId("curtain-title"), title);
    write(byId("curtain-text"), message);
    write(byId("curtain-hint"), hint);
    this.#showAge();
  }

  /** On the picture itself, so that it shows in full screen too. It stays long enough not to blink. */
  #showAge() {
    const nowMs = performance.now();
    const ageMs = this.live ? nowMs - this.#capturedMs : 0;
    if (ageMs > OLD_MS && (ageMs > this.#oldest.ageMs || nowMs > this.#oldest.untilMs)) {
      this.#oldest = { ageMs, untilMs: nowMs + READ_MS };
    }
    const shown = this.live && nowMs <= this.#oldest.untilMs;
    write(byId("behind"), shown ? `Up to ${(this.#oldest.ageMs / 1000).toFixed(1)}\u00a0s behind` : "");
  }

  #showPace() {
    write(byId("pace"), this.live ? this.#pace.words : "");
  }
}
