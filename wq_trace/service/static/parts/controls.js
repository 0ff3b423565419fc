/** Fields, tables and dialogs shared by the pages that take input. */

import { fromUnits, inUnits } from "/assets/format.js";
import { api } from "../api.js";
import { el, waiting } from "../dom.js";
import { refusal, reveal } from "./notices.js";

export const ENCODINGS = [
  ["", "Detect it"], ["utf-8", "Unicode (UTF-8)"], ["utf-16", "Unicode (UTF-16)"], ["cp1252", "Western European"],
  ["cp1250", "Central European"], ["cp1251", "Cyrillic"], ["cp1253", "Greek"], ["cp1254", "Turkish"], ["cp1255", "Hebrew"],
  ["cp1256", "Arabic"], ["cp932", "Japanese (Shift JIS)"], ["euc-jp", "Japanese (EUC)"], ["gb18030", "Chinese, simplified"],
  ["cp950", "Chinese, traditional"], ["cp949", "Korean"], ["cp874", "Thai"],
];

export const MODES = [
  ["auto", "Automatic"], ["steady", "Steady: one set of flows"], ["settled", "Settled: the repeating cycle"],
  ["dynamic", "Dynamic: from the file's start"],
];

export const rounded = (value, digits = 3) => (value == null ? "–" : String(Number(value.toPrecision(digits))));
export const dateOf = (item) => new Date(item.created).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
export const dayOf = (date) => new Date(date).toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });
export const button = (label, onclick, attrs) => el("button", { type: "button", onclick, ...attrs }, label);
export const card = (title, ...children) => el("section", { class: "card stack", "aria-label": title }, el("h2", {}, title), children);
export const fields = (...children) => el("div", { class: "fields" }, children);
export const more = (title, ...children) => el("details", {}, el("summary", {}, title), el("div", { class: "stack" }, children));

export const bullets = (messages) => el("ul", { class: "bullets" }, messages.map((text) => el("li", {}, text)));

export const field = (label, input, { hint, setting } = {}) =>
  el("label", { class: "field", "data-setting": setting }, label, input, hint && el("span", { class: "muted" }, hint));

export const numberInput = (value, attrs) => el("input", { type: "number", step: "any", min: 0, value, ...attrs });

/** A number that is shown in the chosen units, and read in SI. */
export function measureInput(value, unit, attrs = {}) {
  const shown = (number) => (number == null ? null : Number(inUnits(number, unit)[0].toPrecision(inUnits(number, unit)[0] === number ? 12 : 4)));
  const input = numberInput(null, { ...attrs, min: shown(attrs.min ?? 0), max: shown(attrs.max) });
  let exact;
  input.setMeasure = (number) => { input.value = shown((exact = number)) ?? ""; };
  input.measure = () => (input.valueAsNumber === shown(exact) ? exact : Number(fromUnits(input.valueAsNumber, unit).toPrecision(6)));
  input.setMeasure(value);
  return input;
}

export const withUnit = (label, unit) => `${label}, ${inUnits(0, unit)[1]}`;

export const select = (choices, chosen, attrs) =>
  el("select", attrs, choices.map(([value, label]) => el("option", { value, selected: value === chosen }, label)));

/** The values of named inputs. An empty one is not given, which differs from zero. */
export function given(inputs) {
  const filled = Object.entries(inputs).filter(([, input]) => input.value.trim() && !input.disabled);
  return Object.fromEntries(filled.map(([name, input]) => [name, input.type === "number" ? input.measure?.() ?? input.valueAsNumber : input.value.trim()]));
}

/** `columns` are [heading, cell of a row, class]. */
export function table(label, columns, rows) {
  return el("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": label }, el("table", {},
    el("thead", {}, el("tr", {}, columns.map(([heading, , kind]) => el("th", { scope: "col", class: kind }, heading)))),
    el("tbody", {}, rows.map((row) => el("tr", {}, columns.map(([, cell, kind]) => el("td", { class: kind }, cell(row))))))));
}

/** Show waiting and failure in `status`, and ignore a second press meanwhile. Resolves with whether it worked. */
export async function attempt(status, text, work) {
  if (status.dataset.busy) return false;
  status.dataset.busy = "yes";
  status.replaceChildren(waiting(text));
  try {
    await work();
    status.replaceChildren();
    return true;
  } catch (error) {
    status.replaceChildren(refusal(error));
    status.scrollIntoView({ block: "nearest" });
    return false;
  } finally {
    delete status.dataset.busy;
  }
}

/** A form whose `work` gets a place for its status. A fault in a folded part is unfolded. */
export function form(status, text, work, ...children) {
  const onsubmit = (event) => { event.preventDefault(); attempt(status, text, work); };
  const element = el("form", { class: "stack", onsubmit }, children);
  element.addEventListener("invalid", (event) => reveal(event.target), true);
  return element;
}

/** Go on to a result, unless the user has gone elsewhere meanwhile. */
export function go(hash, signal) {
  if (!signal.aborted) location.hash = hash;
}

function ask(title, body, verb, work) {
  const status = el("div"), dialog = el("dialog", { "aria-label": title, onclose: () => dialog.remove() });
  const buttons = [button("Cancel", () => dialog.close()), el("button", { class: verb === "Delete" ? "danger" : "primary" }, verb)];
  dialog.append(form(status, "Working…", async () => { await work(); dialog.close(); },
    el("h2", {}, title), body, status, el("div", { class: "actions" }, buttons)));
  document.querySelector("main").append(dialog);
  dialog.showModal();
}

export function deleteButton(path, name, consequence, then, label = "Delete") {
  const work = async () => { await api.delete(path); await then(); };
  const confirm = () => ask(`Delete ${name}?`, el("p", {}, `${consequence} This cannot be undone.`), "Delete", work);
  return button(label, confirm, { class: "small danger", "aria-label": `Delete ${name}`, title: "Delete" });
}

export function renameButton(path, item, then, send = (change) => api.patch(path, change)) {
  return button("Rename", () => {
    const name = el("input", { value: item.name, required: true, maxlength: 200, pattern: ".*\\S.*" });
    ask("Rename", field("Name", name), "Save", async () => {
      item.name = (await send({ name: name.value.trim() })).name;
      then();
    });
    name.select();
  }, { class: "small" });
}

/** A result's name and date, with Rename and Delete. `onName` is told its name, now and after a change. */
export function resultHeading(path, result, onName, onGone) {
  const title = el("h1"), item = { name: result.name };
  const name = () => { title.replaceChildren(item.name, " ", el("span", { class: "muted" }, dateOf(result))); onName(item.name); };
  name();
  return el("div", { class: "heading" }, title, renameButton(path, item, name), deleteButton(path, "this result", "Results that started from it are kept.", onGone));
}
