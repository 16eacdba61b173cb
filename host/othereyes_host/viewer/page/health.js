// Whether the picture is live, how fast it comes and how late. When it is not live, a curtain says why.

import { byId, rounded, write } from "./text.js";

const STALE_MS = 1000;
const BELIEVABLE_DELAY_MS = 10_000;
const RETURNS = "The picture will come back by itself.";

// For each state: a word for the header, the curtain's title, and a hint.
const WORDS = {
  live: ["Live", "", ""],
  connecting: ["Connecting", "Connecting to the device", ""],
  starting: ["Starting", "The device is starting", "The picture will appear by itself."],
  waiting: ["Waiting", "Waiting for the next picture", "The last one is too old to show as live."],
  "no-camera": ["No camera", "The device has no camera", RETURNS],
  gone: ["No device", "The device is not answering", RETURNS],
  full: ["Full", "The viewer is full", RETURNS],
  "no-server": ["No viewer", "The viewer has stopped", `Run “othereyes view” or “othereyes demo” again. ${RETURNS}`],
};
const OTHER = ["No picture", "The device has no picture", RETURNS];

const median = (values) => [...values].sort((a, b) => a - b)[(values.length - 1) >> 1];

export class Health {
  live = false;
  #status = { state: "connecting", message: "" };
  #drawn = [];

  constructor() {
    setInterval(() => this.#judge(), 200);
    setInterval(() => this.#showPace(), 1000);
    document.addEventListener("visibilitychange", () => this.#judge());
  }

  told(status) {
    this.#status = status;
    if (status.state !== "live") this.#drawn = [];
    this.#judge();
  }

  drew(frame) {
    const atMs = performance.now();
    const gapMs = atMs - this.#drawn.at(-1)?.atMs;
    this.#drawn = [...this.#drawn.slice(-29), { atMs, gapMs, delayMs: Date.now() - 1000 * frame.captured_s }];
    if (!this.live) this.#judge();
  }

  /** A device that was asked for a slow frame rate is allowed its usual gap. */
  #fresh() {
    const gapsMs = this.#drawn.slice(1).slice(-5).map(({ gapMs }) => gapMs);
    const usualMs = gapsMs.length > 1 ? median(gapsMs) : 0;
    return performance.now() - this.#drawn.at(-1)?.atMs < STALE_MS + 1.5 * usualMs;
  }

  #judge() {
    let { state, message } = this.#status;
    if (state === "live" && !this.#fresh()) state = this.#drawn.length ? "waiting" : "connecting";
    const [word, title, hint] = Object.hasOwn(WORDS, state) ? WORDS[state] : OTHER;
    const changed = this.live !== (state === "live");
    this.live = state === "live";
    if (changed) {
      byId("stage").classList.toggle("stale", !this.live);
      this.#showPace();
    }
    if (byId("state").dataset.state !== state) byId("state").dataset.state = state;
    write(byId("state"), word);
    write(byId("curtain-title"), title);
    write(byId("curtain-text"), message);
    write(byId("curtain-hint"), hint);
  }

  #showPace() {
    const drawn = this.#drawn;
    if (!this.live || drawn.length < 2) return write(byId("pace"), "");
    const perS = (1000 * (drawn.length - 1)) / (drawn.at(-1).atMs - drawn[0].atMs);
    const delayMs = Math.round(median(drawn.map((each) => each.delayMs)));
    const believable = delayMs >= 0 && delayMs < BELIEVABLE_DELAY_MS;
    const delay = believable ? `${delayMs}\u00a0ms delay` : "delay unknown: the clocks differ";
    write(byId("pace"), `${rounded(perS)}\u00a0frames/s · ${delay}`);
  }
}
