// The two views, the split between them, the map of lost edges, and full screen.

import { byId, clamp, write } from "./text.js";

const SPLIT_KEYS = {
  ArrowLeft: -2, ArrowDown: -2, ArrowRight: 2, ArrowUp: 2, PageDown: -10, PageUp: 10, Home: -100, End: 100,
};
const LAYERS = { split: ["reference"], eyes: ["left", "right"], alone: [] };
const LONG_LABEL = 20;
const STIRRED_MS = 2500;

function paint(canvas, bitmap, alpha = false) {
  if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
    Object.assign(canvas, { width: bitmap.width, height: bitmap.height });
  }
  canvas.getContext("bitmaprenderer", { alpha }).transferFromImageBitmap(bitmap);
}

export class Picture {
  #stage = byId("stage");
  #split = byId("split");
  #splitPercent;
  #byEye = false;
  #calm;

  constructor() {
    this.#offerSplit();
    this.#offerFullScreen();
    byId("edges").addEventListener("click", ({ target }) => (target.ariaPressed = target.ariaPressed !== "true"));
  }

  get layers() {
    const map = byId("edges").ariaPressed === "true" ? ["visibility"] : [];
    return [...LAYERS[byId("modes").querySelector(":checked").value], ...map];
  }

  show({ label, layers: { view, reference, left, right, visibility } }) {
    const other = left ?? reference;
    this.#stage.style.setProperty("--aspect", view.width / view.height);
    paint(byId("view"), right ?? view);
    if (other) paint(byId("reference"), other);
    if (visibility) paint(byId("map"), visibility, true);
    byId("reference-pane").hidden = this.#split.hidden = !other;
    byId("map").hidden = byId("map-legend").hidden = !visibility;
    write(byId("observer-label"), right ? `Right eye: ${label}` : label);
    byId("observer-label").classList.toggle("long", byId("observer-label").textContent.length > LONG_LABEL);
    if (this.#byEye !== Boolean(left)) this.#nameSides(Boolean(left));
  }

  #nameSides(byEye) {
    this.#byEye = byEye;
    write(byId("reference-label"), byEye ? "Left eye" : "Age 20");
    byId("reference").ariaLabel = byEye ? "The left eye's view" : "The view at age 20";
    byId("view").ariaLabel = byEye ? "The right eye's view" : "The observer's view";
    this.#moveSplit(this.#splitPercent);
  }

  #moveSplit(percent) {
    this.#splitPercent = clamp(percent, 0, 100);
    this.#stage.style.setProperty("--split", `${this.#splitPercent}%`);
    const whole = Math.round(this.#splitPercent);
    this.#split.setAttribute("aria-valuenow", whole);
    const [left, right] = this.#byEye ? ["left eye", "right eye"] : ["at age 20", "as the observer"];
    this.#split.setAttribute("aria-valuetext", `${whole} % ${left}, ${100 - whole} % ${right}`);
  }

  #offerSplit() {
    const split = this.#split;
    this.#moveSplit(50);
    split.addEventListener("pointerdown", ({ pointerId }) => split.setPointerCapture(pointerId));
    split.addEventListener("pointermove", ({ pointerId, clientX }) => {
      if (!split.hasPointerCapture(pointerId)) return;
      const { left, width } = byId("picture").getBoundingClientRect();
      this.#moveSplit((100 * (clientX - left)) / width);
    });
    split.addEventListener("keydown", (event) => {
      if (!SPLIT_KEYS[event.key] || event.altKey || event.metaKey) return;
      event.preventDefault();
      this.#moveSplit(Math.round(this.#splitPercent) + SPLIT_KEYS[event.key]);
    });
  }

  #offerFullScreen() {
    const stage = this.#stage;
    const enter = byId("full-screen");
    enter.hidden = !document.fullscreenEnabled;
    enter.addEventListener("click", () => stage.requestFullscreen());
    byId("leave-full-screen").addEventListener("click", () => document.exitFullscreen());
    stage.addEventListener("fullscreenchange", () => (document.fullscreenElement ? this.#split : enter).focus());
    for (const type of ["pointermove", "pointerdown"]) {
      stage.addEventListener(type, () => {
        stage.classList.add("stirred");
        clearTimeout(this.#calm);
        this.#calm = setTimeout(() => stage.classList.remove("stirred"), STIRRED_MS);
      });
    }
  }
}
