import { NetworkMap } from "./network-map.js";
import { el } from "./page.js";

const MOST_MATCHES = 8;

export const row = (label, value) => el("p", { class: "pair" }, el("span", {}, label), el("span", {}, value));

export const section = (title, ...children) => el("section", {}, el("h2", {}, title), ...children);

export const figureBox = (title, note) => el("figure", {}, el("figcaption", {}, el("b", {}, title), " ", el("span", { class: "muted" }, note)));

export const textButton = (label, onclick) => el("button", { type: "button", class: "text-button", onclick }, label);

/** Every column but the first holds figures. */
export function figureTable(heads, rows) {
  return el("table", { class: "figures" },
    el("thead", {}, el("tr", {}, heads.map((head) => el("th", { scope: "col" }, head)))),
    el("tbody", {}, rows.map((cells) => el("tr", {}, cells.map((cell) => el("td", {}, cell))))));
}

/** Buttons of which one is pressed. `options` is a list of {value, label, disabled}. */
export function switcher(label, options, onChoose) {
  const buttons = options.map(({ value, label: text, disabled }) => el("button", { type: "button", value, disabled, onclick: () => onChoose(value) }, text));
  return {
    element: el("div", { class: "switcher", role: "group", "aria-label": label }, buttons),
    set(value) { for (const button of buttons) button.setAttribute("aria-pressed", button.value === value); },
  };
}

export function zoomButtons(map) {
  const button = (text, label, onclick) => el("button", { type: "button", "aria-label": label, title: label, onclick }, text);
  return el("div", { class: "zoom" },
    button("+", "Zoom in", () => map.zoomBy(1.6)), button("−", "Zoom out", () => map.zoomBy(1 / 1.6)), button("All", "Show the whole network", () => map.fit()));
}

/** A map within a document, which must not catch a reader who scrolls past it. */
export function embeddedMap(box, geometry, onHover) {
  const map = new NetworkMap(box, geometry, { onHover });
  box.append(zoomButtons(map));
  box.addEventListener("wheel", (event) => event.ctrlKey || event.metaKey || event.stopPropagation(), { capture: true, passive: true });
  map.overlay.style.touchAction = "pan-y";
  return map;
}

export function nodeSearch(nodeIds, onFind) {
  const fold = (text) => text.normalize("NFKC").toLowerCase();  // A full-width １２ finds 12.
  let folded, matches = [], active = 0;
  const list = el("div", { id: "node-matches", class: "floating", role: "listbox", "aria-label": "Matching nodes", hidden: "" });
  const input = el("input", {
    type: "search", placeholder: "Find a node", "aria-label": "Find a node", autocomplete: "off",
    role: "combobox", "aria-controls": list.id, "aria-expanded": "false",
  });
  const open = (isOpen) => { list.hidden = !isOpen; input.setAttribute("aria-expanded", isOpen); };
  const take = (node) => { open(false); input.value = nodeIds[node]; input.select(); onFind(node); };
  const draw = () => {
    const options = matches.map((node, i) => el("p", {
      id: `node-match-${i}`, role: "option", "aria-selected": String(i === active),
      onmousedown: (event) => { event.preventDefault(); take(node); },
    }, nodeIds[node]));
    list.replaceChildren(...(options.length ? options : [el("p", { class: "muted" }, "No such node. Try part of its id.")]));
    input.setAttribute("aria-activedescendant", options[active]?.id ?? "");
    open(input.value.trim() !== "");
  };
  input.oninput = () => {
    folded ??= nodeIds.map(fold);
    const typed = input.value.trim(), query = fold(typed), found = new Set([nodeIds.indexOf(typed), folded.indexOf(query)]);
    found.delete(-1);
    for (let i = 0; i < folded.length && found.size < MOST_MATCHES; i++) if (folded[i].includes(query)) found.add(i);
    matches = query ? [...found] : [];
    active = 0;
    draw();
  };
  input.onblur = () => open(false);
  input.onkeydown = (event) => {
    if (event.isComposing || !matches.length) return;
    const step = { ArrowDown: 1, ArrowUp: matches.length - 1 }[event.key];
    if (event.key === "Enter") take(matches[active]);
    else if (step !== undefined) { event.preventDefault(); active = (active + step) % matches.length; draw(); }
  };
  return el("div", { class: "node-search", role: "search" }, input, list);
}
