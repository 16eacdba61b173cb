// The two views, the split between them, and full screen.

import { byId, clamp, write } from "./text.js";

const SPLIT_KEYS = {
  ArrowLeft: -2, ArrowDown: -2, ArrowRight: 2, ArrowUp: 2, PageDown: -10, PageUp: 10, Home: -100, End: 100,
};
const STIRRED_MS = 2500;

function paint(canvas, bitmap) {
  if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
    Object.assign(canvas, { width: bitmap.width, height: bitmap.height });
  }
  canvas.getContext("bitmaprenderer", { alpha: false }).transferFromImageBitmap(bitmap);
}

export class Picture {
  #stage = byId("stage");
  #split = byId("split");
  #splitPercent;
  #calm;

  constructor() {
    this.#offerSplit();
    this.#offerFullScreen();
  }

  get layers() {
    return byId("modes").querySelector(":checked").value === "split" ? ["reference"] : [];
  }

  show({ label, layers: { view, reference } }) {
    this.#stage.style.setProperty("--aspect", view.width / view.height);
    paint(byId("view"), view);
    if (reference) paint(byId("reference"), reference);
    byId("reference-pane").hidden = this.#split.hidden = !reference;
    write(byId("observer-label"), label);
  }

  #moveSplit(percent) {
    this.#splitPercent = clamp(percent, 0, 100);
    this.#stage.style.setProperty("--split", `${this.#splitPercent}%`);
    const whole = Math.round(this.#splitPercent);
    this.#split.setAttribute("aria-valuenow", whole);
    this.#split.setAttribute("aria-valuetext", `${whole} % at age 20, ${100 - whole} % as the observer`);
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
