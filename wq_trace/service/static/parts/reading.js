/** Adding a table of samples, and the options that settle how it is read. */

import { api } from "../api.js";
import { el } from "../dom.js";
import { ENCODINGS, attempt, button, field, fields, form, given, go, more, numberInput, select } from "./controls.js";
import { dropZone, upload } from "./upload.js";

const ROLES = {
  site: "Site", chlorine: "Chlorine", thm: "THM", temperature: "Temperature", date: "Date", time: "Time of day",
  datetime: "Date and time", hour: "Hours since the start", campaign: "Campaign",
};

export const addCampaign = (networkId, file, reading) =>
  upload(`/networks/${networkId}/campaigns`, file, { reading: JSON.stringify(reading) });

export async function download(path) {
  const answer = await fetch(api.url(path)).catch(() => null);
  if (!answer?.ok) throw new Error("The server did not send the table. Reload the page, and try again.");
  const [, encoded, plain] = answer.headers.get("Content-Disposition").match(/filename\*=utf-8''(.*)|filename="(.*)"/i);
  return new File([await answer.blob()], plain ?? decodeURIComponent(encoded));
}

/** A folded form. `reread` gets the chosen options. */
export function readingOptions(earlier, status, reread) {
  const choice = (name, ...choices) => select([["", "Detect it"], ...choices], earlier[name]);
  const inputs = {
    encoding: select(ENCODINGS, earlier.encoding),
    sheet: el("input", { value: earlier.sheet, maxlength: 200, placeholder: "Detect it" }),
    date_order: choice("date_order", ["dmy", "Day, month, year (dmy)"], ["mdy", "Month, day, year (mdy)"], ["ymd", "Year, month, day (ymd)"]),
    chlorine: choice("chlorine", ["free", "Free"], ["total", "Total"]),
    decimal: choice("decimal", [".", "Point: 0.5"], [",", "Comma: 0,5"]),
    detection_limit_mg_l: numberInput(earlier.detection_limit_mg_l, { max: 10 }),
  };
  const columns = Object.fromEntries(Object.keys(ROLES).map((role) => [role, el("input", { value: earlier.columns?.[role] })]));
  const read = () => ({ ...given(inputs), ...(Object.keys(given(columns)).length && { columns: given(columns) }) });
  const element = more("Reading options", form(status, "Reading…", () => reread(read()),
    fields(
      field("Date order", inputs.date_order, { setting: "date_order" }),
      field("Chlorine column", inputs.chlorine, { setting: "chlorine" }),
      field("Decimal mark", inputs.decimal, { setting: "decimal" }),
      field("Detection limit, mg/L", inputs.detection_limit_mg_l, { setting: "detection_limit_mg_l" }),
      field("Sheet", inputs.sheet, { setting: "sheet" }),
      field("Encoding", inputs.encoding, { setting: "encoding" })),
    el("fieldset", { "data-setting": "columns" }, el("legend", {}, "Columns ", el("span", { class: "muted" }, "Type the header of any that was missed.")),
      fields(Object.entries(ROLES).map(([role, label]) => field(label, columns[role])))),
    el("div", { class: "actions pinned" }, el("button", { class: "primary" }, "Read it again"))));
  return { element, read };
}

export function campaignUpload(network, signal) {
  const status = el("div");
  let chosen;
  const send = async (reading) => go(`#/campaigns/${(await addCampaign(network.id, chosen, reading)).id}`, signal);
  const options = readingOptions({}, status, send);
  options.element.hidden = true;
  async function add(file) {
    const done = await attempt(status, "Reading the samples…", async () => {
      chosen = await file;
      await send(options.read());
    });
    if (!done && chosen) Object.assign(options.element, { hidden: false, open: true });
  }
  const example = network.facts.network === "district.inp" && button("Use the synthetic samples", () => add(download("/example/samples")));
  return [dropZone("Drop a table of samples here (CSV or Excel), with a site and its chlorine on each row.", "Choose a table", add, example), status, options.element];
}
