/** The side panel while no node is chosen. */

import { row, section } from "/assets/map-controls.js";
import { cycleClosure, introduction, operation, outsideLimits, supply, worstNodes } from "/assets/run-sections.js";
import { api } from "../api.js";
import { el } from "../dom.js";
import { dateOf } from "../parts/controls.js";
import { noticeBox, noticesOf, storedText } from "../parts/notices.js";
import { QUESTIONS, askAddress } from "../parts/questions.js";

const FILES = {
  "map.html": "This map, to open offline", "nodes.csv": "Values at nodes", "links.csv": "Values in pipes",
  "sources.csv": "Source shares", "series.csv": "Values through time", "nodes.geojson": "Nodes for a GIS",
  "links.geojson": "Pipes for a GIS", "summary.json": "Summary and settings",
};

function questions({ run }) {
  return el("section", { class: "asking" }, el("h2", {}, "What should I change?"), el("div", { class: "actions" },
    [...QUESTIONS].map(([key, { label, about }]) => el("a", { class: "button small", href: askAddress(run.id, key), title: about }, label))));
}

function notices({ run, view, network }) {
  const forms = { run: `#/networks/${network.id}` };
  // An earlier version stored the reason as text for the command line.
  const missing = view.layers.filter((layer) => layer.missing).map(({ name, missing: why }) =>
    (why.code ? why : { code: "not-computed", level: "note", message: `${name} has no values in this run.`, cures: [] }));
  return el("div", { class: "run-notices" }, noticesOf(run.summary, forms), [...new Map(missing.map((each) => [each.message, each])).values()].map((each) => noticeBox(each, forms)));
}

const storedOperation = (page) => page.run.summary.operation && operation(page, storedText(page.run.summary, page.run.summary.operation.reason));

function downloads({ run }) {
  return section("Downloads", el("div", { class: "two-columns" }, run.files.map((name) =>
    el("a", { href: api.url(`/runs/${run.id}/files/${encodeURIComponent(name)}`), download: name, title: FILES[name] }, name))));
}

function provenance({ run }) {
  const { version, inputs, settings } = run.provenance;
  const given = Object.entries(settings ?? {}).filter(([, value]) => value !== null && !["{}", "[]"].includes(JSON.stringify(value)));
  return el("details", {}, el("summary", {}, "Settings and provenance"),
    row("Made", dateOf(run)), row("wq-trace", version),
    inputs.map(({ kind, name, sha256 }) => el("p", {}, `${name} (${kind})`, el("small", { class: "muted" }, `SHA-256 ${sha256}`))),
    given.map(([name, value]) => row(name, typeof value === "object" ? JSON.stringify(value) : String(value))));
}

export const overviewSections = [introduction, supply, outsideLimits, notices, questions, storedOperation, cycleClosure, worstNodes, downloads, provenance];
