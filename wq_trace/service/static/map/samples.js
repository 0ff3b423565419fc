/** Samples on a map: a mark at each site, and its name over "measured / modelled" where there is room. */

import { figure } from "/assets/format.js";
import { NetworkMap } from "/assets/network-map.js";

const ALARM = "#b23a00", LINE_PX = 13;

/** `current()` gives {node, observed, modelled, name, isFlagged, unit, inWords}, those that matter most first. */
export function drawSamples(map, current) {
  map.onDraw((pen) => {
    const samples = current().map((each) => ({ ...each, at: map.position(each.node) }));
    const taken = [[map.width - NetworkMap.BUTTONS[0], 0, ...NetworkMap.BUTTONS], ...samples.map(({ at: [x, y] }) => [x - 7, y - 7, 14, 14])];
    const isFree = ([x, y, w, h]) => x >= 0 && y >= 0 && x + w <= map.width && y + h <= map.height
      && !taken.some(([u, v, a, b]) => x < u + a && u < x + w && y < v + b && v < y + h);
    for (const { at, isFlagged } of samples) NetworkMap.symbol(pen, "site", ...at, 7, isFlagged ? ALARM : "#ffe066");
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "left", textBaseline: "top", lineWidth: 1 });
    for (const { name, observed, modelled, isFlagged, unit, inWords, at: [x, y] } of samples) {
      const [measured, expected] = [observed, modelled].map((value) => Number.isFinite(value) && figure(value, unit));
      const lines = [name, [inWords ?? measured, expected].filter(Boolean).join(" / ")].filter(Boolean);
      const w = Math.max(...lines.map((line) => pen.measureText(line).width)) + 8, h = lines.length * LINE_PX + 3;
      const box = [[x + 8, y + 4], [x - 8 - w, y + 4], [x + 8, y - 4 - h], [x - 8 - w, y - 4 - h], [x - w / 2, y + 9], [x - w / 2, y - 9 - h]].map((corner) => [...corner, w, h]).find(isFree);
      if (!box) continue;
      taken.push(box);
      Object.assign(pen, { fillStyle: "#ffffffe0", strokeStyle: isFlagged ? ALARM : "#aab3bd" }).fillRect(...box);
      pen.strokeRect(...box);
      pen.fillStyle = isFlagged ? ALARM : NetworkMap.INK;
      lines.forEach((line, row) => pen.fillText(line, box[0] + 4, box[1] + 3 + row * LINE_PX));
    }
  });
}
