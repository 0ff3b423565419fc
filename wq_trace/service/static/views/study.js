/** A study file, or what bottle tests gave. Runs and calibrations can start from it. */

import { api } from "../api.js";
import { el } from "../dom.js";
import { card, go, resultHeading, table } from "../parts/controls.js";
import { downloadList, fileAddress } from "../parts/downloads.js";
import { networkStep } from "../parts/network-heading.js";
import { noticeList } from "../parts/notices.js";
import { settingsInWords } from "../parts/settings-words.js";

export async function show(main, { id, signal, setTrail }) {
  const path = `/studies/${id}`, study = await api.get(path, { signal });
  const [network, about] = await Promise.all([api.get(`/networks/${study.network_id}`, { signal }), api.get("/about", { signal })]);
  const hasFigure = study.files.includes("bottles.png"), settings = [...settingsInWords(study.provenance.settings, about.usual_settings)];
  main.append(el("div", { class: "page" },
    resultHeading(path, study, (name) => setTrail([networkStep(network), { label: name }]), () => go(`#/model/${network.id}`, signal)),
    el("div", { class: "halves" },
      el("div", { class: "stack" },
        card(hasFigure ? "What the bottles give" : "Settings", noticeList(study.summary.notices ?? []),
          table("Settings", [["Setting", ([name]) => name], ["Value", ([, value]) => value, "number"]], settings),
          el("div", { class: "actions" }, el("a", { class: "button primary", href: `#/model/${network.id}?from=${id}` }, "Start a run from it")),
          el("p", { class: "muted" }, "To calibrate with it, choose it under “Start from” on a table's page.")),
        card("Downloads", downloadList(path, study.files, { "study.toml": "These settings, as a study file" }))),
      hasFigure && card("Readings and curves", el("img", { class: "figure", src: fileAddress(path, "bottles.png"), alt: "The bottles' readings, with the fitted curves" })))));
}
