import { api } from "../api.js";
import { el, notice, waiting } from "../dom.js";
import { row, switcher, textButton } from "../map/controls.js";
import { amount, percent } from "../map/format.js";
import { nodeTitle } from "../map/stage.js";
import { askAddress } from "../parts/questions.js";
import { timeSeries } from "./charts.js";
import { destinationsTab } from "./destinations.js";
import { pathsTab } from "./paths.js";

/**
 * Add to this list for a further tab: {value, label, request, render}.
 * `request(page, nodeId, memory)` gives [route under the run, parameters]; without it nothing is fetched.
 * `render(page, answer, memory)` gives the tab's children. `memory` lasts while the node and tab stay chosen.
 */
export const nodeTabs = [pathsTab, destinationsTab];

/** Each takes the page and the node, and gives an element for the foot of the panel, or null. */
export const nodeSections = [nodeFacts];

function nodeFacts({ view, run }, node) {
  const { names, firstRow, source, share } = view.sources, mean = run.summary.mode === "steady" ? "" : ", mean";
  const rows = [row(`Demand${mean}`, amount(view.demand[node], "L/s")), row(`Pressure${mean}`, amount(view.pressure[node], "m"))];
  for (let i = firstRow[node]; i < firstRow[node + 1]; i++) rows.push(row(`From ${names[source[i]]}${mean}`, percent(share[i])));
  return el("div", {}, rows);
}

function nodeQuestions({ run, nodeIds, hour }, node) {
  const link = (label, question, rest) => el("a", { class: "button small", href: askAddress(run.id, question, { node: nodeIds[node], ...rest }) }, label);
  const isInCycle = hour !== null && run.summary.mode === "settled";
  return [link("Why is it low here?", "why", isInCycle && { at: hour }), link("Flush here", "what-if")];
}

export class NodePanel {
  element = el("div", { class: "node-panel" });
  #page; #tabs; #node = -1; #tab = null; #layer = null; #memory = {}; #series; #wanted = null; #isAsking = false;
  #values = el("div", { class: "node-values" });
  #questions = el("div", { class: "actions node-questions" });
  #body = el("div", { class: "node-tab" });
  #charts = el("div", {});

  constructor(page) {
    this.#page = page;
    this.#tabs = switcher("Follow the water", nodeTabs, (tab) => page.change({ tab, path: 1 }));
    page.onChange(() => this.#update());
  }

  #update() {
    const page = this.#page, { node, layer } = page.state, tab = nodeTabs.find(({ value }) => value === page.state.tab) ?? nodeTabs[0];
    const isNewNode = node !== this.#node;
    if (isNewNode || tab !== this.#tab) {
      this.#memory = {};
      this.#wanted = null;
      page.overlay.show([]);
      page.paint({});
      this.#body.replaceChildren(waiting("Following the water. On a large network the first answer takes longest."));
    }
    this.#node = node; this.#tab = tab;
    this.element.hidden = node < 0;
    if (node < 0) return;
    if (isNewNode) this.#build();
    if (isNewNode || layer !== this.#layer) {
      this.#series = timeSeries(page, node);
      this.#charts.replaceChildren(...this.#series.boxes);
    }
    this.#layer = layer;
    this.#series.follow();
    this.#tabs.set(tab.value);
    this.#values.replaceChildren(...page.describe(node));
    this.#questions.replaceChildren(...nodeQuestions(page, node));
    const [route, parameters] = tab.request?.(page, page.nodeIds[node], this.#memory) ?? [];
    const search = new URLSearchParams({ ...parameters, ...(page.hour === null ? {} : { at: page.hour }) });
    const path = route && `/runs/${page.run.id}/${route}?${search}`;
    if (this.#wanted && this.#wanted.path === path) return;
    this.#wanted = { path };
    this.#ask();
  }

  #build() {
    const page = this.#page, node = this.#node;
    const close = () => { page.stage.map.select(-1); page.stage.map.overlay.focus(); };
    this.element.onkeydown = (event) => { if (event.key === "Escape") close(); };
    this.element.replaceChildren(
      el("div", { class: "pair" }, el("h2", { tabindex: -1 }, nodeTitle(page.drawing.geometry, node)), textButton("Close ×", close)),
      this.#values, this.#questions, this.#tabs.element, this.#body, this.#charts, el("div", {}, nodeSections.map((make) => make(page, node))));
  }

  /** One question at a time, and only the latest: a moving slider must not queue up work. */
  async #ask() {
    this.#body.ariaBusy = "true";
    if (this.#isAsking) return;
    const page = this.#page, asked = this.#wanted;
    let answer, failure;
    this.#isAsking = true;
    try { answer = asked.path && await api.get(asked.path, { signal: page.signal }); } catch (error) { failure = error; }
    this.#isAsking = false;
    if (page.signal.aborted || !this.#wanted) return;
    if (asked !== this.#wanted) return this.#ask();
    if (failure) { page.overlay.show([]); page.paint({}); }
    const children = failure ? notice("error", failure.message, " ", textButton("Try again", () => this.#ask())) : this.#tab.render(page, answer, this.#memory);
    this.#body.replaceChildren(el("div", {}, [children].flat(3)));
    this.#body.ariaBusy = "false";
    const chosen = this.#body.querySelector("tr:has(:checked)"), list = chosen?.closest(".scrolling");
    if (list) list.scrollTop = chosen.offsetTop - list.clientHeight / 2;
  }
}
