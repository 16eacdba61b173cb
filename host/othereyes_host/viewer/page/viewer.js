// The viewer page: joins its parts to the link.

import { AdaptationPlot } from "./adaptation-plot.js";
import { Controls } from "./controls.js";
import { Health } from "./health.js";
import { Link } from "./link.js";
import { Meter } from "./meter.js";
import { Notes } from "./notes.js";
import { Picture } from "./picture.js";
import { write } from "./text.js";
import { TonePlot } from "./tone-plot.js";

const PLOT_EVERY_MS = 180;

const health = new Health();
const picture = new Picture();
const meter = new Meter();
const notes = new Notes();
const adaptation = new AdaptationPlot();
const tone = new TonePlot();
const controls = new Controls((settings) => link.set(settings), () => adaptation.restart());
let plotDueMs = 0;

function plot(frame) {
  plotDueMs = performance.now() + PLOT_EVERY_MS;
  adaptation.show(frame);
  tone.show(frame, meter.cdM2);
  for (const name of document.querySelectorAll("[data-observer-name]")) write(name, frame.label);
}

const link = new Link({
  layers: () => [...picture.layers, ...meter.layers, ...(document.fullscreenElement ? [] : ["plots"])],
  onStatus: (status) => health.told(status),
  onDescription(description) {
    controls.offer(description);
    if (!health.live) controls.follow(description.settings);
  },
  onFrame(frame) {
    picture.show(frame);
    health.drew(frame);
    meter.show(frame);
    notes.show(frame);
    controls.follow(frame.settings);
    if (frame.layers.plots && performance.now() >= plotDueMs) plot(frame);
  },
});
