/** A result's files, each with what it is. */

import { api } from "../api.js";
import { el } from "../dom.js";

const FILES = {
  "report.pdf": "Report to hand over", "report.html": "Report, as a web page that works offline", "map.html": "This map, to open offline",
  "results.xlsx": "Workbook of the results", "review.xlsx": "Workbook of the results", "map.png": "Picture of the map",
  "calibrated.inp": "Your network with the fitted rates, for EPANET", "study.toml": "The fitted settings, as a study file",
  "dosed.toml": "The settings with this dose, as a study file", "boosted.toml": "The settings with these boosters, as a study file",
  "bottles.png": "Picture of the readings and the fitted curves", "field_sheet.csv": "Sheet to take into the field",
  "nodes.csv": "Values at nodes", "links.csv": "Values in pipes", "sources.csv": "Each node's shares of the sources", "series.csv": "Values through time",
  "nodes.geojson": "Nodes for a GIS", "links.geojson": "Pipes for a GIS", "geojson-notes.txt": "Read this before using the GIS files",
  "predictions.csv": "Each node's lowest chlorine, with its interval", "residuals.csv": "Each sample beside the model", "sites.csv": "A row for each site",
  "unused.csv": "Samples left out, and why", "rounds.csv": "Each site in each round, measured and expected",
  "compliance.csv": "Each rule at each site and period", "trends.csv": "Each site's trend",
};
const ORDER = Object.keys(FILES);
const BY_ENDING = { json: "Every figure and setting, for programs", toml: "Settings, as a study file", inp: "The changed network, for EPANET", csv: "A table" };

export const fileAddress = (path, name) => api.url(`${path}/files/${encodeURIComponent(name)}`);

/** `own` says what this result's other files are. */
export function downloadList(path, files, own = {}) {
  const rank = (name) => (ORDER.indexOf(name) + 1 || ORDER.length + 1 + name.endsWith(".json"));
  return el("ul", { class: "downloads" }, files.toSorted((a, b) => rank(a) - rank(b)).map((name) => el("li", {},
    el("a", { href: fileAddress(path, name), download: name }, name), " ", el("span", { class: "muted" }, own[name] ?? FILES[name] ?? BY_ENDING[name.split(".").pop()]))));
}
