/** The tab "Where its water comes from". */

import { countOf, figure, percent } from "/assets/format.js";
import { colourKey } from "/assets/legend.js";
import { figureTable, textButton } from "/assets/map-controls.js";
import { limitsOf, periodOf } from "/assets/run-data.js";
import { el } from "../dom.js";
import { noticesOf } from "../parts/notices.js";
import { ageDistribution, chlorineAlong } from "./charts.js";
import { againAddress } from "./data.js";
import { OTHER_PATHS_COLOUR, PATH_COLOUR } from "./path-overlay.js";

const LISTED = 10, MOST_LISTED = 200;
const signature = (path) => JSON.stringify([path.source, path.links]);

function pathRow(path, i, low, choose) {
  const tanks = Object.entries(path.tank_hours), share = el("span", { class: "share-bar" }, percent(path.share));
  share.style.setProperty("--share", `${100 * path.share}%`);
  return [
    el("label", {}, el("input", { type: "radio", name: "path", value: i + 1, onchange: () => choose(i) }),
      ` ${i + 1}. ${path.source}`, tanks.length ? el("span", { class: "muted" }, ` via ${tanks.map(([id]) => id).join(", ")}`) : ""),
    share,
    figure(path.travel_time_h, "h"),
    el("span", { class: path.chlorine_mg_l !== null && path.chlorine_mg_l < low ? "flag" : null }, figure(path.chlorine_mg_l, "mg/L")),
    el("span", { title: tanks.map(([id, hours]) => `${id}: ${figure(hours, "h")} h`).join(", ") },
      tanks.length ? figure(tanks.reduce((sum, [, hours]) => sum + hours, 0), "h") : "–"),
  ];
}

function coverage({ paths, path_count: total, listed_share: share }) {
  if (total === paths.length) return paths.length === 1 ? "One path brings all its water" : `${countOf(total, "path")} bring all its water`;
  const among = typeof total === "number" && total < 1e9 ? ` of ${countOf(total, "path")}` : " paths";
  return `The ${paths.length} largest${among} bring ${percent(share)} of its water`;
}

function render(page, answer, memory) {
  const { paths } = answer, notes = noticesOf(answer, { run: againAddress(page.run) });
  if (!paths.some((path) => path.links.length)) {
    page.overlay.show([]);
    page.paint({});
    return [notes, el("p", {}, paths.length ? "Water enters the network here. Choose “Where it goes” to follow it." : "No path leads here. Choose another node.")];
  }
  const along = el("div", {}), frame = () => page.stage.frame(paths.flatMap(({ nodes }) => nodes.map((id) => page.nodeIndex.get(id))));
  const choose = (i) => {
    memory.chosen = signature(paths[i]);
    page.remember({ path: i + 1 });
    table.tBodies[0].rows[i].querySelector("input").checked = true;
    page.overlay.show(paths, paths[i]);
    along.replaceChildren(chlorineAlong(page, paths[i], i + 1) ?? "");
  };
  const low = limitsOf(page.run, "chlorine").low ?? -Infinity;
  const chlorine = page.hour === null && periodOf(page.run) ? "Mean chlorine" : "Chlorine";
  const table = figureTable(["Path from", "Share", "Time, h", chlorine, "In tanks, h"], paths.map((path, i) => pathRow(path, i, low, choose)));
  [...table.tBodies[0].rows].forEach((line, i) => {
    line.onclick = () => choose(i);
    line.onpointerenter = () => page.overlay.show(paths, paths[i]);
  });
  table.onpointerleave = () => table.isConnected && page.overlay.show(paths, paths[page.state.path - 1]);
  // As the hour moves, a path changes rank but stays chosen.
  const wanted = memory.chosen ? paths.findIndex((path) => signature(path) === memory.chosen) : page.state.path - 1;
  choose(paths[wanted] ? wanted : 0);
  page.paint({ keys: [colourKey(PATH_COLOUR, "chosen path"), ...(paths.length > 1 ? [colourKey(OTHER_PATHS_COLOUR, "other listed paths")] : [])] });
  if (page.takeWishToFrame()) frame();
  const hasMore = paths.length === LISTED && answer.path_count !== LISTED;
  return [
    notes,
    el("p", {}, `${coverage(answer)}${page.when()}. `, textButton("Zoom to them", frame),
      hasMore ? [" · ", textButton("List more", () => { memory.top = MOST_LISTED; page.change({}); })] : ""),
    el("div", { class: "scrolling path-list" }, table), along, ageDistribution(answer),
  ];
}

export const pathsTab = {
  value: "paths",
  label: "Where its water comes from",
  request: (page, id, memory) => ["paths", { to: id, top: (memory.top ??= page.state.path > LISTED ? MOST_LISTED : LISTED) }],
  render,
};
