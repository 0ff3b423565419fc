/** The side panel while no node is chosen. */

import { row, section } from "/assets/map-controls.js";
import { cycleClosure, introduction, operation, outsideLimits, supply, worstNodes } from "/assets/run-sections.js";
import { el } from "../dom.js";
import { dateOf, renameButton } from "../parts/controls.js";
import { downloadList } from "../parts/downloads.js";
import { noticeBox, noticesOf, storedText } from "../parts/notices.js";
import { QUESTIONS, askAddress } from "../parts/questions.js";
import { settingsInWords } from "../parts/settings-words.js";
import { againAddress, runTrail } from "./data.js";
import { measuredSection } from "./samples.js";

function heading({ run, network, setTrail }) {
  const title = el("h2", {}, run.name);
  const renamed = () => { title.textContent = run.name; setTrail(runTrail(network, run)); };
  return el("section", { class: "heading" }, title, renameButton(`/runs/${run.id}`, run, renamed));
}

function questions({ run }) {
  return el("section", { class: "asking" }, el("h2", {}, "What should I change?"), el("div", { class: "actions" },
    [...QUESTIONS].map(([key, { label, about }]) => el("a", { class: "button small", href: askAddress(run.id, key), title: about }, label))));
}

function notices({ run, view }) {
  const forms = { run: againAddress(run) };
  // An earlier version stored the reason as text for the command line.
  const missing = view.layers.filter((layer) => layer.missing).map(({ name, missing: why }) =>
    (why.code ? why : { code: "not-computed", level: "note", message: `${name} has no values in this run.`, cures: [] }));
  return el("div", { class: "run-notices" }, noticesOf(run.summary, forms), [...new Map(missing.map((each) => [each.message, each])).values()].map((each) => noticeBox(each, forms)));
}

const storedOperation = (page) => page.run.summary.operation && operation(page, storedText(page.run.summary, page.run.summary.operation.reason));

const downloads = ({ run }) => section("Downloads", downloadList(`/runs/${run.id}`, run.files));

function provenance({ run, about, drawing }) {
  const { version, inputs, settings } = run.provenance;
  return el("details", {}, el("summary", {}, "Settings and provenance"),
    row("Made", dateOf(run)), row("wq-trace", version),
    inputs.map(({ kind, name, sha256 }) => el("p", { title: `SHA-256 ${sha256}` }, `${name} (${kind})`)),
    [...settingsInWords(settings, about.usual_settings, drawing.label)].map((each) => row(...each)));
}

export const overviewSections = [heading, introduction, supply, outsideLimits, notices, questions, measuredSection, storedOperation, cycleClosure, worstNodes, downloads, provenance];
