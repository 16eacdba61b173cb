// The form on the first screen, and the adjuster over the pattern.

import { byId, element, numberIn, write } from "../text.js";
import { estimatedWidthMm, longSide } from "./geometry.js";
import { FIGURES } from "./profile.js";

const CARD_SHORT_EDGE_MM = 53.98; // ISO/IEC 7810, ID-1
const TITLES = new Map([["cardboard-v1", "Cardboard 2014 (v1)"], ["cardboard-v2", "Cardboard 2015 (v2)"]]);
const USUAL_TRAY_MM = 35;

export class Setup {
  #profile;
  #onChange;
  #eyes = [byId("left-eye"), byId("right-eye")];

  constructor(profile, onChange) {
    [this.#profile, this.#onChange] = [profile, onChange];
    const figures = Object.entries(FIGURES);
    const entry = ([name, { title }]) =>
      element("label", { className: "entry" }, element("span", {}, title), element("input", { name, type: "text", inputMode: "decimal" }));
    byId("figures").replaceChildren(...figures.map(entry));
    byId("adjusted").replaceChildren(...figures.map(([name, { title }]) => new Option(title, name)));
    byId("viewer").replaceChildren(...profile.offered.map(({ name }) => new Option(TITLES.get(name) ?? name)));
    const guessMm = estimatedWidthMm();
    Object.assign(byId("width"), { min: Math.round(0.65 * guessMm), max: Math.round(1.35 * guessMm) });

    const on = (id, type, act) => byId(id).addEventListener(type, ({ target }) => this.#show(act(target)));
    on("viewer", "change", ({ selectedIndex }) => profile.choose(selectedIndex));
    for (const { id } of this.#eyes) on(id, "change", () => profile.showEyes(this.#eyes.map(({ value }) => value)));
    on("width", "input", ({ valueAsNumber }) => profile.set("screen_width_mm", valueAsNumber));
    on("figures", "change", ({ name, value }) => profile.set(name, numberIn(value)));
    on("reset", "click", () => profile.reset());
    on("adjusted", "change", () => "");
    on("less", "click", () => this.#nudge(-1));
    on("more", "click", () => this.#nudge(1));
    byId("profile").addEventListener("submit", (event) => event.preventDefault());
    byId("profile").hidden = false;
    this.#fill();
  }

  /** The figure that the pattern is for. */
  get adjusted() {
    return FIGURES[byId("adjusted").value];
  }

  #nudge(direction) {
    const key = byId("adjusted").value;
    const value = (this.#profile.figures[key] ?? USUAL_TRAY_MM) + direction * FIGURES[key].step;
    this.#profile.set(key, Number(value.toFixed(6))); // at a limit it just stays
  }

  #show(refusal) {
    write(byId("refusal"), refusal ?? "");
    this.#fill();
    this.#onChange();
  }

  #fill() {
    const { figures, chosen, eyes, estimated } = this.#profile;
    byId("viewer").selectedIndex = chosen;
    this.#eyes.forEach((select, index) => (select.value = eyes[index]));
    for (const input of byId("figures").querySelectorAll("input")) input.value = figures[input.name] ?? "";
    byId("width").value = figures.screen_width_mm;
    byId("bar").style.setProperty("--length", `${(CARD_SHORT_EDGE_MM * longSide()) / figures.screen_width_mm}px`);
    const doubt = estimated ? ", by a guess. Until you set it, sizes may be wrong." : ".";
    write(byId("width-words"), `The screen's long side is ${figures.screen_width_mm} mm${doubt}`);
    write(byId("amount"), String(figures[byId("adjusted").value] ?? "–"));
  }
}
