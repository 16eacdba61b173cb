// A visual field in grey, as on a perimeter's printout: the darker, the more is lost.

import { clamp, svgNode } from "./text.js";

const BLACK_DB = 30;
const GRID_DEG = 6;

/** `points` are [degrees right, degrees up, total deviation in dB]. Returns their summary in words. */
export function drawField(svg, points) {
  const reach = Math.max(...points.flatMap(([x, y]) => [Math.abs(x), Math.abs(y)])) + GRID_DEG / 2;
  const side = Math.min(GRID_DEG, (2 * reach) / Math.sqrt(points.length)) * 0.92;
  const cell = ([x, y, db]) => {
    const code = Math.round(235 * clamp(1 + db / BLACK_DB, 0, 1));
    return svgNode("rect", { x: x - side / 2, y: -y - side / 2, width: side, height: side, fill: `rgb(${code} ${code} ${code})` });
  };
  svg.setAttribute("viewBox", `${-reach} ${-reach} ${2 * reach} ${2 * reach}`);
  svg.replaceChildren(...points.map(cell), svgNode("path", { d: `M${-reach} 0H${reach}M0 ${-reach}V${reach}` }));
  const meanDb = points.reduce((sum, [, , db]) => sum + db, 0) / points.length;
  return `${points.length} points, ${meanDb.toFixed(1).replace("-", "−")}\u00a0dB on average. Black is a loss of ${BLACK_DB}\u00a0dB.`;
}
