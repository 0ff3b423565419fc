/** Adding a table of samples, and the options that settle how it is read. */

import { api } from "../api.js";
import { el } from "../dom.js";
import { ENCODINGS, attempt, button, field, fields, form, given, more, numberInput, select } from "./controls.js";
import { settingName } from "./notices.js";
import { DATE_ORDERS, roleName } from "./sheet.js";
import { dropZone, upload } from "./upload.js";

const MEANINGS = {
  use: "is taken as it is", omit: "is left out", below: "means below the detection limit", above: "means over the range",
  free: "means free chlorine", total: "means total chlorine", ditto: "means “as above”",
  daytime: "has times from 1:00 to 5:59 in the afternoon", "in-order": "runs in order through each day",
  multiply: "is multiplied by the dilution factor",
};
const UNITS = { "mg/l": "mg/L", "ug/l": "µg/L", c: "°C", f: "°F", "by-size": "the unit that suits its size", "as-written": "the unit written" };
const SAID = {
  roles: (name, role) => `“${name}”: ${roleName(role)}`, columns: (role, name) => `“${name}”: ${roleName(role)}`,
  meanings: (word, meaning) => `“${word}” ${MEANINGS[meaning] ?? meaning}`, units: (name, unit) => `${roleName(name)} is in ${UNITS[unit] ?? unit}`,
};
const stated = (reading) => Object.fromEntries(Object.entries(reading).filter(([, value]) => value));

export async function download(path) {
  const answer = await fetch(api.url(path)).catch(() => null);
  if (!answer?.ok) throw new Error("The server did not send the table. Reload the page, and try again.");
  const [, encoded, plain] = answer.headers.get("Content-Disposition").match(/filename\*=utf-8''(.*)|filename="(.*)"/i);
  return new File([await answer.blob()], plain ?? decodeURIComponent(encoded));
}

/** Each correction in words, with a button that takes it back. */
export function corrections(reading, reread) {
  const all = stated(reading), without = (object, key) => Object.fromEntries(Object.entries(object).filter(([each]) => each !== key));
  const rows = Object.entries(all).flatMap(([name, value]) => (SAID[name]
    ? Object.entries(value).map(([key, own]) => [SAID[name](key, own), { ...all, [name]: without(value, key) }])
    : [[settingName(name) + (value === true ? "" : `: ${new Map(DATE_ORDERS).get(value) ?? value}`), without(all, name)]]));
  return rows.length > 0 && el("ul", { class: "items", "aria-label": "Corrections" }, rows.map(([text, rest]) =>
    el("li", {}, el("div", {}, text), button("Undo", () => reread(rest), { class: "small", "aria-label": `Undo ${text}` }))));
}

/** A folded form. `reread` gets the chosen options. */
export function readingOptions(earlier, status, reread) {
  const choice = (name, ...choices) => select([["", "Detect it"], ...choices], earlier[name]);
  const text = (name, placeholder) => el("input", { value: earlier[name], maxlength: 200, placeholder });
  const inputs = {
    encoding: select(ENCODINGS, earlier.encoding), sheet: text("sheet", "All"), date_order: choice("date_order", ...DATE_ORDERS),
    chlorine: choice("chlorine", ["free", "Free"], ["total", "Total"]), decimal: choice("decimal", [".", "Point: 0.5"], [",", "Comma: 0,5"]),
    detection_limit_mg_l: numberInput(earlier.detection_limit_mg_l, { max: 10 }),
    site: text("site", "If the table names none"), time_zone: text("time_zone", "Such as Europe/London"),
  };
  const faulty = el("input", { type: "checkbox", checked: earlier.keep_faulty });
  const read = () => stated({ ...Object.fromEntries(Object.keys(SAID).map((name) => [name, earlier[name]])), ...given(inputs), keep_faulty: faulty.checked });
  const element = more("Reading options", form(status, "Reading…", () => reread(read()),
    fields(Object.entries(inputs).map(([name, input]) => field(settingName(name) + (name.endsWith("mg_l") ? ", mg/L" : ""), input, { setting: name }))),
    el("label", { class: "check", "data-setting": "keep_faulty" }, faulty, settingName("keep_faulty")),
    el("div", { class: "actions" }, el("button", { class: "primary" }, "Read it again"))));
  return { element, read };
}

/** The synthetic tables that an example has yet to be given. */
export function exampleTables({ name, facts }, campaigns) {
  if (facts.network === "district.inp") return [["Use the synthetic samples", "/example/samples"]];
  const months = name === "Synthetic town" ? Object.entries({ "2025-08": "August", "2025-09": "September" }) : [];
  return months.filter(([month]) => !campaigns.some(({ period }) => period?.[0].startsWith(month))).slice(0, 1)
    .map(([month, label]) => [`Add the synthetic ${label}`, `/example/samples?month=${month}`]);
}

export const needsAttention = ({ problem, sites }) => Boolean(problem) || sites.some(({ node }) => node == null);

/** `then` gets the new campaign. `examples` are [label, path] of tables to offer. */
export function campaignUpload(network, prompt, then, examples = []) {
  const status = el("div");
  let chosen;
  const send = async (reading) => then(await upload(`/networks/${network.id}/campaigns`, chosen, { reading: JSON.stringify(reading), ask: true }));
  const options = readingOptions({}, status, send);
  options.element.hidden = true;
  async function add(file) {
    const done = await attempt(status, "Reading the samples…", async () => {
      chosen = await file;
      await send(options.read());
    });
    Object.assign(options.element, { hidden: done || !chosen, open: true });
  }
  return [dropZone(prompt, "Choose a table", add, examples.map(([label, path]) => button(label, () => add(download(path))))), status, options.element];
}
