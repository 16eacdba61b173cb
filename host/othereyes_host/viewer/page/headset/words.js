// What is written before both eyes, on a flat sheet at infinity.

import { element } from "../text.js";

export const WORDS_REACH = 0.6;
const SIDE = 720;
const WIDEST = 0.8 * SIDE;
const MOST_LINES = 5;
const PAPER = "rgb(16 16 16)";
const INK = "rgb(220 220 220)"; // not the peak: the wearer may be adapted to a dark picture

function wrapped(pen, text) {
  const lines = [""];
  for (const word of text.slice(0, 300).split(/\s+/)) {
    const longer = `${lines.at(-1)} ${word}`.trim();
    if (!lines.at(-1) || pen.measureText(longer).width <= WIDEST) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines.slice(0, MOST_LINES);
}

export class Words {
  canvas = element("canvas", { width: SIDE, height: SIDE });
  #pen = this.canvas.getContext("2d");

  /** `warning` is a heading and its reason, in the middle. The rest keep clear of where the eye looks. */
  write({ warning, top, bottom, recording }) {
    const pen = this.#pen;
    pen.clearRect(0, 0, SIDE, SIDE);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    if (warning) {
      const y = this.#paragraph(warning[0], 0.33 * SIDE, 46, "rgb(245 185 95)");
      warning.slice(1).reduce((at, text) => this.#paragraph(text, at + 12, 30), y);
    }
    if (recording) this.#paragraph(`● ${recording}`, 0.13 * SIDE, 28, "rgb(255 90 74)");
    if (top) this.#paragraph(top, 0.19 * SIDE, 24);
    if (bottom) this.#paragraph(bottom, 0.68 * SIDE, 32);
  }

  /** Returns where it ends. */
  #paragraph(text, y, size, ink = INK) {
    const pen = this.#pen;
    const height = Math.round(1.35 * size);
    pen.font = `600 ${size}px system-ui, sans-serif`;
    return wrapped(pen, text).reduce((top, line) => {
      const width = Math.min(pen.measureText(line).width, WIDEST) + size / 2;
      pen.fillStyle = PAPER;
      pen.fillRect((SIDE - width) / 2, top, width, height);
      pen.fillStyle = ink;
      pen.fillText(line, SIDE / 2, top + height / 2, WIDEST);
      return top + height;
    }, Math.round(y));
  }
}
