// The frame rate, and the delay from capture until the browser hands a frame to the screen.

import { rounded } from "./text.js";

const KEPT = 30;
const KEPT_MS = 3000; // so that a slow stream's figures are still of the present

export const median = (values) => [...values].sort((a, b) => a - b)[(values.length - 1) >> 1];

export class Pace {
  #shown = [];

  /** Call this when the frame has been drawn. It is painted after one animation frame, and presented at the next. */
  note({ capturedMs, errorMs }) {
    if (document.hidden) return;
    const drawnMs = performance.now();
    requestAnimationFrame(() => requestAnimationFrame(() => {
      const recent = (each, index, all) => drawnMs - each.drawnMs < KEPT_MS || index >= all.length - 2;
      const delayMs = performance.now() - capturedMs;
      this.#shown = [...this.#shown.filter(recent).slice(1 - KEPT), { drawnMs, delayMs, errorMs }];
    }));
  }

  forget() {
    this.#shown = [];
  }

  get delayMs() {
    return median(this.#shown.map(({ delayMs }) => delayMs));
  }

  get words() {
    const shown = this.#shown;
    if (shown.length < 2) return "";
    const perS = (1000 * (shown.length - 1)) / (shown.at(-1).drawnMs - shown[0].drawnMs);
    const { errorMs } = shown.at(-1);
    const error = errorMs >= 5 ? `\u00a0±\u00a0${Math.ceil(errorMs)}` : "";
    const delay = errorMs === null ? "delay unknown" : `${Math.round(this.delayMs)}${error}\u00a0ms delay`;
    return `${rounded(perS)}\u00a0frames/s · ${delay}`;
  }
}
