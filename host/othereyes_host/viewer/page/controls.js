// The controls. They show the device's settings, whoever changed them, except while this page is changing them.

import { byId, write } from "./text.js";

const SUNLIGHT_CD_M2 = 15_000;
const BETWEEN_CHANGES_MS = 50;
const SETTLE_MS = 500; // frames from before a change may still be on their way

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Controls {
  #set;
  #onAdapted;
  #offered = "";
  #settings = null;
  #shown = "";
  #unsent = null;
  #sending = false;
  #settledMs = 0;

  /** `set` sends settings to the device. `onAdapted` is called when this page has reset the eyes. */
  constructor(set, onAdapted) {
    this.#set = set;
    this.#onAdapted = onAdapted;
    const on = (id, type, changes) => byId(id).addEventListener(type, ({ target }) => this.#change(changes(target)));
    on("age", "input", (slider) => ({ age: slider.valueAsNumber }));
    on("scene", "change", (select) => ({ scene: select.value }));
    on("operator", "change", (select) => ({ operator: select.value }));
    on("speeds", "change", (radio) => ({ speed: Number(radio.value) }));
    on("from-sun", "click", () => ({ adapt_to: SUNLIGHT_CD_M2 }));
    on("adapted", "click", () => ({ adapt_to: "scene" }));
    byId("age").addEventListener("input", ({ target }) => write(byId("age-value"), target.value));
    byId("dismiss").addEventListener("click", () => this.#refuse(""));
  }

  /** Fill in the choices that the device describes. */
  offer({ observers, operators, scenes }) {
    const offered = JSON.stringify([observers, operators, scenes]);
    if (offered === this.#offered) return;
    this.#offered = offered;
    byId("observers").replaceChildren(...observers.map((observer) => this.#preset(observer)));
    byId("operator").replaceChildren(...operators.map(({ name, title }) => new Option(`${name}: ${title}`, name)));
    byId("scene").replaceChildren(...scenes.map(({ name, title }) => new Option(title, name)));
    byId("scene-field").hidden = !scenes.length;
    this.#show();
  }

  follow(settings) {
    if (this.#sending || performance.now() < this.#settledMs) return;
    this.#settings = settings;
    // Not on every frame: that would snatch the choice from someone who has a list open.
    if (JSON.stringify(settings) !== this.#shown) this.#show();
  }

  #preset({ name, title }) {
    const button = Object.assign(document.createElement("button"), { type: "button", value: name });
    button.textContent = title.replace(/^Age (?=\d+$)/, "");
    button.setAttribute("aria-label", title);
    button.addEventListener("click", () => {
      delete this.#unsent?.age; // it would override the preset's own
      this.#change({ observer: name });
    });
    return button;
  }

  #show() {
    if (!this.#settings) return;
    const { age, observer, operator, scene, speed } = this.#settings;
    this.#shown = JSON.stringify(this.#settings);
    byId("age").value = age;
    write(byId("age-value"), String(Math.round(age)));
    byId("operator").value = operator;
    byId("scene").value = scene;
    for (const button of byId("observers").children) button.setAttribute("aria-pressed", button.value === observer);
    for (const radio of byId("speeds").querySelectorAll("input")) radio.checked = Number(radio.value) === speed;
  }

  /** One change is on its way at a time. Those made meanwhile are merged, so a drag builds no queue. */
  async #change(changes) {
    this.#unsent = { ...this.#unsent, ...changes };
    if (this.#sending) return;
    this.#sending = true;
    while (this.#unsent) {
      const sent = this.#unsent;
      this.#unsent = null;
      try {
        this.#settings = await this.#set(sent);
        this.#refuse("");
        if ("adapt_to" in sent) this.#onAdapted();
      } catch (error) {
        this.#refuse(`Not changed. ${error.message}`);
      }
      await pause(BETWEEN_CHANGES_MS);
    }
    this.#sending = false;
    this.#settledMs = performance.now() + SETTLE_MS;
    this.#show();
  }

  #refuse(why) {
    byId("refusal").hidden = !why;
    write(byId("refusal-text"), why);
  }
}
