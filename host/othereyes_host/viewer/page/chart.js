// Axes and lines in SVG, drawn at the element's own size so that text keeps the reader's size.

import { clamp, rounded, svgNode } from "./text.js";

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

function powerOfTen(power) {
  if (power >= -3 && power <= 4) return (10 ** power).toLocaleString("en-GB");
  return `10${power < 0 ? "⁻" : ""}${String(Math.abs(power)).replace(/\d/g, (digit) => SUPERSCRIPTS[digit])}`;
}

/** The first step that gives at most `most` intervals, and its multiples from `low` to `high`. */
function ticks(low, high, most, steps) {
  const step = steps.find((each) => (high - low) / each <= most) ?? Math.ceil((high - low) / most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step || 0);
}

/** A logarithmic axis over the whole decades that hold `least` and `most`. */
export function logAxis(title, least, most) {
  const low = Math.floor(Math.log10(least));
  const high = Math.max(Math.ceil(Math.log10(most)), low + 1);
  return {
    title,
    fraction: (value) => (Math.log10(value) - low) / (high - low),
    ticks(room) {
      const decades = ticks(low, high, room, [1, 2, 3, 4]).map((power) => [10 ** power, powerOfTen(power)]);
      if (room < 3 * (high - low) || low < -3 || high > 4) return decades;
      return [...decades, ...decades.slice(0, -1).map(([value]) => [3 * value, rounded(3 * value)])];
    },
  };
}

export function timeAxis(title, fromS, toS) {
  const [unitS, unit] = toS - fromS < 140 && toS < 1000 ? [1, "seconds"] : [60, "minutes"];
  const steps = toS - fromS < 140 && unitS > 1 ? [0.25, 0.5, 1] : [1, 2, 5, 10, 20, 30, 60];
  return {
    title: `${title}, ${unit}`,
    fraction: (timeS) => (timeS - fromS) / (toS - fromS),
    ticks: (room) => ticks(fromS / unitS, toS / unitS, room, steps).map((each) => [each * unitS, String(each)]),
  };
}

/**
 * Each shape has a CSS class, `kind`, and `points`: [x, y] pairs, or null for a gap.
 * If it is `relative`, its y is a fraction of the chart's height.
 */
export function drawChart(svg, x, y, shapes) {
  const { width, height } = svg.getBoundingClientRect();
  const em = parseFloat(getComputedStyle(svg).fontSize);
  const [left, right, top, bottom] = [3.9 * em, width - 1.4 * em, 2.1 * em, height - 2.9 * em];
  if (right <= left || bottom <= top) return;
  const across = (value) => (left + clamp(x.fraction(value), 0, 1) * (right - left)).toFixed(1);
  const up = (fraction) => (bottom - clamp(fraction, 0, 1) * (bottom - top)).toFixed(1);
  const columns = x.ticks(Math.max((right - left) / (3.6 * em), 1)).map(([value, text]) => [across(value), text]);
  const rows = y.ticks(Math.max((bottom - top) / (1.3 * em), 1)).map(([value, text]) => [up(y.fraction(value)), text]);

  const path = (kind, d) => svgNode("path", { class: kind, d });
  const label = (text, atX, atY, anchor) => svgNode("text", { x: atX, y: atY, dy: "0.35em", "text-anchor": anchor }, text);
  const trace = ({ kind, points, relative }) => {
    const step = (point, index) =>
      point ? `${points[index - 1] ? "L" : "M"}${across(point[0])} ${up(relative ? point[1] : y.fraction(point[1]))}` : "";
    return path(kind, points.map(step).join(""));
  };
  svg.replaceChildren(
    path("grid", columns.map(([at]) => `M${at} ${top}V${bottom}`).join("")),
    path("grid", rows.map(([at]) => `M${left} ${at}H${right}`).join("")),
    path("axis", `M${left} ${top}V${bottom}H${right}`),
    ...shapes.map(trace),
    ...columns.map(([at, text]) => label(text, at, bottom + em, "middle")),
    ...rows.map(([at, text]) => label(text, left - 0.4 * em, at, "end")),
    label(y.title, 0, 0.7 * em, "start"),
    label(x.title, (left + right) / 2, height - 0.6 * em, "middle"),
  );
}
