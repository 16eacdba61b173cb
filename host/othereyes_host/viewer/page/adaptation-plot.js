// The observer's threshold and a 20-year-old's, over the time that their eyes have lived through.
// It is drawn as a contrast, because in cd/m² it rises in good light, and would read as seeing worse.

import { drawChart, logAxis, timeAxis } from "./chart.js";
import { byId, rounded, write } from "./text.js";

const KEEP_MS = 120_000;
const GAP_MS = 2500;
const LEAST_SPAN_S = 30; // of the clock
const IN_FLIGHT_MS = 150;

/** A contrast in %, or null where none would be seen. */
const contrast = (thresholdCdM2, { median_cd_m2 }) => (thresholdCdM2 > 0 ? (100 * thresholdCdM2) / median_cd_m2 : null);

function comparison(label, observer, reference) {
  if (!observer) return `${label} sees no contrast at all in most of this scene.`;
  if (!reference) return "Age\u00a020 sees no contrast at all in most of this scene.";
  const ratio = observer / reference;
  if (Math.abs(ratio - 1) < 0.05) return `${label} needs the same contrast as age\u00a020.`;
  return `${label} needs ${rounded(ratio)}× the contrast that age\u00a020 does.`;
}

export class AdaptationPlot {
  #samples = [];
  #originS = null;
  #run = null;
  #fromMs = 0;

  /** Count time from now. */
  restart() {
    this.#samples = [];
    this.#originS = null;
    this.#fromMs = performance.now() + IN_FLIGHT_MS;
  }

  show({ run, label, settings, layers: { plots } }) {
    if (this.#run !== null && run !== this.#run) this.restart();
    this.#run = run;
    const observer = contrast(plots.threshold_cd_m2, plots);
    const reference = contrast(plots.reference_threshold_cd_m2, plots);
    const eyeS = plots.eye_time_s;
    const atMs = performance.now();
    if (atMs < this.#fromMs) return;
    this.#originS ??= eyeS;
    const afterGap = atMs - this.#samples.at(-1)?.atMs > GAP_MS;
    this.#samples = this.#samples.filter((sample) => atMs - sample.atMs < KEEP_MS);
    this.#samples.push({ atMs, afterGap, timeS: eyeS - this.#originS, observer, reference });
    this.#draw(settings.speed);
    write(byId("adaptation-now"), comparison(label, observer, reference));
  }

  #draw(speed) {
    const samples = this.#samples;
    const thresholds = samples.flatMap(({ observer, reference }) => [observer, reference]).filter(Boolean);
    if (!thresholds.length) thresholds.push(100);
    const fromS = samples[0].timeS;
    const line = (kind) => ({
      kind,
      points: samples.flatMap((sample) => [...(sample.afterGap ? [null] : []), sample[kind] && [sample.timeS, sample[kind]]]),
    });
    drawChart(
      byId("adaptation-plot"),
      timeAxis("Time for the eyes", fromS, Math.max(samples.at(-1).timeS, fromS + LEAST_SPAN_S * speed)),
      logAxis("Least contrast that can be seen, %", Math.min(...thresholds), Math.max(...thresholds)),
      [line("observer"), line("reference")],
    );
  }
}
