// Going into the headset and out again: full screen, sideways and awake. And the one button that it has.

import { byId } from "../text.js";

const LONG_PRESS_MS = 400;
const STEP_KEYS = { n: 1, ArrowRight: 1, p: -1, ArrowLeft: -1 };

/** None of these is everywhere, and the picture works without them. */
const tried = (ask) => Promise.resolve().then(ask).catch(() => null);

export class Wearing {
  /** "picture", "pattern", or null on the first screen. */
  mode = null;
  #onChange;
  #hold;
  #wakeLock = null;
  #pressing = null;

  /** `step` is given 1 or -1, for the next or the previous observer. */
  constructor(onChange, step, hold) {
    [this.#onChange, this.#hold] = [onChange, hold];
    byId("no-wake-lock").hidden = "wakeLock" in navigator;
    byId("start").addEventListener("click", () => this.#enter("picture"));
    byId("show-pattern").addEventListener("click", () => this.#enter("pattern"));
    byId("leave").addEventListener("click", () => this.#leave());
    document.addEventListener("visibilitychange", () => this.#stayAwake());
    // The picture stays when full screen ends, because a wearer cannot see a form. A tap brings it back.
    this.#offerPresses(() => {
      if (!document.fullscreenElement) this.#fillScreen();
      step(1);
    });
    this.#offerKeys(step);
  }

  #enter(mode) {
    this.#switch(mode);
    byId("eyes").focus();
    this.#fillScreen();
    this.#stayAwake();
  }

  #leave() {
    const opener = byId(this.mode === "pattern" ? "show-pattern" : "start");
    this.#hold.end();
    this.#switch(null);
    if (document.fullscreenElement) tried(() => document.exitFullscreen());
    this.#wakeLock?.release();
    opener.focus();
  }

  #switch(mode) {
    this.mode = mode;
    byId("setup").hidden = Boolean(mode);
    byId("worn").hidden = !mode;
    byId("adjuster").hidden = mode !== "pattern";
    this.#onChange();
  }

  async #fillScreen() {
    await tried(() => document.documentElement.requestFullscreen({ navigationUI: "hide" }));
    await tried(() => screen.orientation.lock("landscape"));
  }

  /** The browser lets go of the lock whenever the page is hidden. */
  async #stayAwake() {
    if (this.mode && !document.hidden) this.#wakeLock = await tried(() => navigator.wakeLock.request("screen"));
  }

  #offerPresses(onTap) {
    const canvas = byId("eyes");
    const release = (tapped) => {
      clearTimeout(this.#pressing);
      if (tapped && this.#pressing !== null) onTap();
      this.#pressing = null;
      this.#hold.end();
    };
    canvas.addEventListener("pointerdown", ({ isPrimary, button, pointerId }) => {
      if (!isPrimary || button !== 0 || this.mode !== "picture") return;
      canvas.setPointerCapture(pointerId);
      this.#pressing = setTimeout(() => {
        this.#pressing = null;
        this.#hold.begin();
      }, LONG_PRESS_MS);
    });
    canvas.addEventListener("pointerup", ({ isPrimary }) => isPrimary && release(true));
    canvas.addEventListener("pointercancel", ({ isPrimary }) => isPrimary && release(false));
    byId("worn").addEventListener("contextmenu", (event) => event.preventDefault());
  }

  /** For a keyboard or a remote control. */
  #offerKeys(step) {
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.mode && this.#leave());
    byId("eyes").addEventListener("keydown", ({ key, repeat, ctrlKey, metaKey, altKey }) => {
      if (this.mode !== "picture" || repeat || ctrlKey || metaKey || altKey) return;
      const direction = STEP_KEYS[key] ?? STEP_KEYS[key.toLowerCase()];
      if (direction) step(direction);
      else if (key === " ") this.#hold.begin();
    });
    document.addEventListener("keyup", ({ key }) => key === " " && this.#hold.end());
  }
}
