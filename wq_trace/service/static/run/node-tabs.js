import { switcher, textButton } from "/assets/map-controls.js";
import { api } from "../api.js";
import { el, waiting } from "../dom.js";
import { refusal } from "../parts/notices.js";
import { askAddress } from "../parts/questions.js";
import { destinationsTab } from "./destinations.js";
import { pathsTab } from "./paths.js";

/**
 * Add to this list for a further tab: {value, label, request, render}.
 * `request(page, nodeId, memory)` gives [route under the run, parameters]; without it nothing is fetched.
 * `render(page, answer, memory)` gives the tab's children. `memory` lasts while the node and tab stay chosen.
 */
const nodeTabs = [pathsTab, destinationsTab];

function nodeQuestions({ run, drawing, hour }, node) {
  const link = (label, question, rest) => el("a", { class: "button small", href: askAddress(run.id, question, { node: drawing.ids[node], ...rest }) }, label);
  const isInCycle = hour !== null && run.summary.mode === "settled";
  return [link("Why is it low here?", "why", isInCycle && { at: hour }), link("Flush here", "what-if")];
}

/** What the server can tell of the chosen node. */
export class NodeTabs {
  #page; #tabs; #node = -1; #tab = null; #memory = {}; #wanted = null; #isAsking = false;
  #questions = el("div", { class: "actions node-questions" });
  #body = el("div", { class: "node-tab" });

  constructor(page) {
    this.#page = page;
    this.#tabs = switcher("Follow the water", nodeTabs, (tab) => page.change({ tab, path: 1 }));
    this.elements = [this.#questions, this.#tabs.element, this.#body];
    page.onChange(() => this.#update());
  }

  #update() {
    const page = this.#page, { node } = page.state, tab = nodeTabs.find(({ value }) => value === page.state.tab) ?? nodeTabs[0];
    if (node !== this.#node || tab !== this.#tab) {
      this.#memory = {};
      this.#wanted = null;
      page.overlay.show([]);
      page.paint({});
      this.#body.replaceChildren(waiting("Following the water. On a large network the first answer takes longest."));
    }
    this.#node = node; this.#tab = tab;
    if (node < 0) return;
    this.#tabs.set(tab.value);
    this.#questions.replaceChildren(...nodeQuestions(page, node));
    const [route, parameters] = tab.request?.(page, page.drawing.ids[node], this.#memory) ?? [];
    const search = new URLSearchParams({ ...parameters, ...(page.hour === null ? {} : { at: page.hour }) });
    const path = route && `/runs/${page.run.id}/${route}?${search}`;
    if (this.#wanted && this.#wanted.path === path) return;
    this.#wanted = { path };
    this.#ask();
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
    const children = failure ? refusal(failure, {}, textButton("Try again", () => this.#ask())) : this.#tab.render(page, answer, this.#memory);
    this.#body.replaceChildren(el("div", {}, [children].flat(3)));
    this.#body.ariaBusy = "false";
    const chosen = this.#body.querySelector("tr:has(:checked)"), list = chosen?.closest(".scrolling");
    if (list) list.scrollTop = chosen.offsetTop - list.clientHeight / 2;
  }
}
