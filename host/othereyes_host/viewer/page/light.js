// The peak and black of the display that the device makes its pictures for.

import { byId, markTyping, numberIn, write } from "./text.js";

export class Light {
  #entries = [byId("peak"), byId("black")];

  constructor(settings) {
    byId("light").addEventListener("change", () => {
      const display = Object.fromEntries(this.#entries.map(({ name, value }) => [name, numberIn(value)]));
      settings.change({ display: { ...display, name: "screen" } });
    });
    markTyping(byId("light"));
  }

  show({ settings: { display } }) {
    byId("light").hidden = !display;
    write(byId("made-for"), display ? `Made for ${display.name}, ${display.black_cd_m2} to ${display.peak_cd_m2}\u00a0cd/m².` : "");
    for (const entry of this.#entries) if (!entry.matches("[data-typing]")) entry.value = display?.[entry.name] ?? "";
  }
}
