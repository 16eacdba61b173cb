// Where the eye looks: the centre, the pointer or an eye tracker. A cross shows what the device has made of it.

import { Sender } from "./sender.js";
import { byId, check, write } from "./text.js";

const HINTS = {
  centre: "Keep your eyes on the cross.",
  pointer: "Point, drag, or use the arrow keys on the picture. Keep your eyes on the cross.",
  elsewhere: "Another viewer or program has moved it.",
};
const METER_NAMES = ["Light meter. Arrow keys move it over the picture.", "Gaze. Arrow keys move it over the picture."];
const SETTLE_MS = 1000;

/** An operator that knows conditions uses the gaze only to move a loss of field. */
export const gazeMatters = ({ uses }, { both, left, right }) =>
  uses.includes("gaze") && (!uses.includes("condition") || [both, left, right].some((eye) => eye.field));

export class Gaze {
  #sender;
  #matters = false;
  #follows = false;
  #centred = true;
  #centredMs = 0;
  #tracking = null;

  constructor(set) {
    // A glance that is refused needs no apology: the next one replaces it.
    this.#sender = new Sender((changes) => set(changes).catch(() => {}));
    byId("gazes").addEventListener("change", ({ target }) => this.#follow(target.value === "pointer"));
  }

  /** The pointer is at these fractions of the picture. */
  pointAt({ x, y }) {
    if (this.#follows) this.#sender.change({ gaze: [x, y] });
  }

  track(tracking) {
    this.#tracking = tracking;
    if (tracking?.state === "following") this.#follows = false;
    this.#update();
  }

  show({ operator, observer }) {
    this.#matters = gazeMatters(operator, observer);
    if (this.#follows && !this.#matters) this.#follow(false);
    this.#update();
  }

  mark([x, y]) {
    Object.assign(byId("gaze-mark").style, { left: `${100 * x}%`, top: `${100 * y}%` });
    const centred = (x === 0.5 && y === 0.5) || performance.now() < this.#centredMs;
    if (centred === this.#centred) return;
    this.#centred = centred;
    this.#update();
  }

  #follow(follows) {
    this.#follows = follows;
    if (!follows) {
      this.#sender.change({ gaze: null });
      this.#centred = true;
      this.#centredMs = performance.now() + SETTLE_MS;
    }
    this.#update();
  }

  #update() {
    const tracked = this.#tracking?.state === "following";
    const mode = this.#follows ? "pointer" : this.#centred ? "centre" : "elsewhere";
    byId("gaze").hidden = !this.#matters && this.#centred && !this.#tracking;
    byId("gaze-choice").hidden = tracked || (!this.#matters && this.#centred);
    byId("gaze-hint").hidden = byId("gaze-choice").hidden;
    check(byId("gazes"), mode);
    write(byId("gaze-hint"), HINTS[mode]);
    write(byId("tracking"), this.#tracking?.message ?? "");
    byId("picture").classList.toggle("gazing", this.#matters);
    byId("picture").classList.toggle("steering", this.#follows);
    byId("meter").ariaLabel = METER_NAMES[Number(this.#follows)];
  }
}
