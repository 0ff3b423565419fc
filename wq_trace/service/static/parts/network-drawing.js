/** The network before any run: its drawing, and what looks suspicious in it. */

import { countOf } from "/assets/format.js";
import { zoomButtons } from "/assets/map-controls.js";
import { NetworkMap } from "/assets/network-map.js";
import { el, notice } from "../dom.js";
import { button } from "./controls.js";
import { noticeList } from "./notices.js";

/** A node and a link may share an id, so the kind of finding says which is meant. */
const ABOUT_LINKS = new Set(["diameter", "length", "roughness", "velocity", "growth-sign", "fast-decay"]);
export const PLAIN = { edges: [], colours: [], no_value: "#5b86b0" };

/** Draws in `container`, which must be on the page. Returns a function that goes to one element of a finding. */
export function drawNetwork(container, { geometry, linkIds, note, ids, index: nodes }) {
  const resting = note || "Drag to move, scroll to zoom.", caption = el("p", { class: "caption muted" }, resting);
  const name = (node) => { caption.textContent = node < 0 ? resting : `Node ${geometry.nodeIds[node]}`; };
  const map = new NetworkMap(container, geometry, { onHover: (node) => name(node < 0 ? map.selected : node), onSelect: name });
  map.setValues(null, PLAIN);
  map.setMarkers([{ shape: "site", nodes: [...ids.keys()].filter((node) => ids[node] !== geometry.nodeIds[node]), fill: "#fff", size: 7, named: true }]);
  container.append(caption, zoomButtons(map));

  const positions = (all) => new Map(all.map((id, position) => [id, position]));
  return ({ code, elements }, id) => {
    const links = ABOUT_LINKS.has(code) ? positions(linkIds) : new Map();
    map.highlightLinks(elements.filter((each) => links.has(each)).map((each) => links.get(each)));
    const marked = elements.filter((each) => !links.has(each) && nodes.has(each)).map((each) => nodes.get(each));
    map.setMarkers([{ shape: "unsettled", nodes: marked, fill: "#ffe066" }]);
    const node = links.has(id) ? geometry.segmentNode[geometry.segmentLink.indexOf(links.get(id))] : nodes.get(id);
    if (node !== undefined) map.goTo(node);
    if (links.has(id)) caption.textContent = `Pipe ${id}`;
  };
}

export function findingList(findings, goTo) {
  if (!findings.length) return notice("note", "Nothing in this network looks suspicious. Check the settings, and press Run.");
  return noticeList(findings, {}, (finding) => {
    const { level, elements } = finding;
    let next = 0;
    const visit = button("Show on the map", () => {
      goTo(finding, elements[next]);
      if (elements.length > 1) visit.textContent = `Showing ${next + 1} of ${countOf(elements.length, "place")}: next`;
      next = (next + 1) % elements.length;
    }, { class: "small" });
    return [level === "error" && el("b", {}, "A run will fail. "), elements.length > 0 && visit];
  });
}
