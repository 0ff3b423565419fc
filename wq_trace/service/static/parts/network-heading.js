/** The top of a network's three pages. */

import { el } from "../dom.js";
import { deleteButton, go, renameButton } from "./controls.js";

const PAGES = { status: "Status", model: "Model and results", sites: "Sites" };

export const networkStep = ({ id, name }) => ({ label: name, href: `#/networks/${id}` });

export function networkHeading(network, page, { signal, setTrail }) {
  const path = `/networks/${network.id}`, title = el("h1");
  const name = () => { title.textContent = network.name; setTrail([{ label: network.name }]); };
  name();
  return el("div", { class: "network-heading" }, title,
    el("nav", { class: "tabs", "aria-label": "Pages of the network" }, Object.entries(PAGES).map(([key, label]) =>
      el("a", { href: `#/${key}/${network.id}`, "aria-current": key === page && "page" }, label))),
    el("div", { class: "actions" }, renameButton(path, network, name),
      deleteButton(path, "this network", "Its sites, samples and results go with it.", () => go("#/", signal))));
}
