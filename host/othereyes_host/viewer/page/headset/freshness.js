// Whether a wearer may be shown the picture. Time comes in as an argument. display/freshness.py has the same limits.

export const STALE_MS = 250;
const STEADY_MS = 1000; // after any lapse, frames must be in time for this long, so picture and warning cannot flicker

export class Freshness {
  /** Whether the last frame was too old when it came. */
  late = false;
  #arrivedMs = -Infinity;
  #lapsedMs = -Infinity;

  arrive(nowMs, ageMs) {
    this.late = !(ageMs <= STALE_MS);
    if (this.late || this.isSilent(nowMs)) this.#lapsedMs = nowMs;
    this.#arrivedMs = nowMs;
  }

  /** For when time may have passed unseen. */
  lapse() {
    this.#arrivedMs = -Infinity;
  }

  isSilent(nowMs) {
    return nowMs - this.#arrivedMs >= STALE_MS;
  }

  /** By the last frame and not by the clock, so that the picture never returns in a lull. */
  isLive(nowMs) {
    return !this.isSilent(nowMs) && this.#arrivedMs - this.#lapsedMs >= STEADY_MS;
  }
}
