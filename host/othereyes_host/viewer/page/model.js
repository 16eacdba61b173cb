// The operator and its options, and a mark on each control that makes no difference to it.

import { byId, check, element, markTyping, numberIn, segment, write } from "./text.js";

const USES = ["age", "condition", "time"];
const LIST = new Intl.ListFormat("en-GB");

function control({ name, choices, limits }) {
  if (choices?.length) return element("select", { name }, ...choices.map((choice) => new Option(choice)));
  return element("input", limits ? { name, type: "text", inputMode: "decimal", autocomplete: "off" } : { name, type: "checkbox" });
}

function row(option) {
  const range = option.limits?.map((limit) => limit.toLocaleString("en-GB")).join(" to ");
  const hint = element("small", {}, range ? `${option.name}, ${range}` : option.name);
  return element("label", { className: "entry" }, element("span", {}, option.title, " ", hint), control(option));
}

export class Model {
  #usual;
  #built = null;

  constructor(settings) {
    byId("operators").addEventListener("change", ({ target }) => settings.change({ operator: target.value }));
    byId("options").addEventListener("change", ({ target }) => {
      const value = { checkbox: target.checked, text: numberIn(target.value) }[target.type] ?? target.value;
      settings.change({ options: { [target.name]: value } });
    });
    markTyping(byId("options"));
  }

  offer({ operators }) {
    this.#usual = operators[0].name;
    this.#built = null;
    byId("operators").replaceChildren(...operators.map(({ name }) => segment("operator", name, name)));
  }

  show({ settings, operator }) {
    check(byId("operators"), operator.name);
    if (this.#built !== operator.name) this.#build(operator);
    for (const input of byId("options").querySelectorAll("[name]:not([data-typing])")) {
      const value = settings.options[input.name];
      if (input.type === "checkbox") input.checked = value;
      else input.value = typeof value === "number" ? Number(value.toPrecision(4)) : value;
    }
  }

  #build({ name, title, uses, options }) {
    this.#built = name;
    byId("options").replaceChildren(...options.map(row));
    write(byId("operator-title"), `${title}.`);
    const unused = USES.filter((use) => !uses.includes(use));
    const remark = unused.length ? `The model ${name} ignores ${LIST.format(unused)}` : `The model is ${name}`;
    write(byId("model-badge"), remark);
    write(byId("operator-ignores"), unused.length ? `It ignores ${LIST.format(unused)}.` : "");
    byId("model-badge").hidden = name === this.#usual;
    // They stay usable: that is how a notice is cleared, and they count again under another model.
    for (const group of document.querySelectorAll("[data-needs]")) {
      const isUnused = group.classList.toggle("unused", unused.includes(group.dataset.needs));
      group.title = isUnused ? `${remark}.` : "";
      for (const input of group.querySelectorAll("input, select, button")) {
        if (isUnused) input.setAttribute("aria-describedby", "model-badge");
        else input.removeAttribute("aria-describedby");
      }
    }
  }
}
