/** One answer: its progress, then its words, figures and tables. */

import { AnswerFigures } from "/assets/answer.js";
import { display } from "/assets/format.js";
import { NetworkMap } from "/assets/network-map.js";
import { basisStrip } from "/assets/page.js";
import { api } from "../api.js";
import { el, notice, whenEnded } from "../dom.js";
import { attempt, bullets, button, card, go, resultHeading, table } from "../parts/controls.js";
import { downloadList, fileAddress } from "../parts/downloads.js";
import { noticesOf, refusal, storedText } from "../parts/notices.js";
import { askAddress } from "../parts/questions.js";
import { runTrail } from "../run/data.js";

const WIDE_COLUMNS = 6;
const ROWS_IN_VIEW = 10;
const FIELD_SHEET = "field_sheet.csv";

const formsOf = ({ id, request, network_id }, run) =>
  ({ question: run && askAddress(run.id, request.question.replace("_", "-"), { again: id }), run: `#/model/${network_id}${run ? `?again=${run.id}` : ""}` });

function onward(advice, run) {
  const { network_id, status } = advice, href = formsOf(advice, run).question;
  if (!run) return [el("a", { class: "button", href: `#/networks/${network_id}` }, "Back to the network"),
    el("span", { class: "muted" }, "Its run was deleted. Open another run to ask again.")];
  return [el("a", { class: status === "done" ? "button" : "button primary", href }, "Change and ask again"),
    el("a", { class: "button", href: `#/runs/${run.id}` }, "Back to the run")];
}

function applyLabel({ request, summary }) {
  if (request.question === "dose") return "Run with this dose";
  return request.question === "boosters" && summary.boosters.length > 0 && "Run with these boosters";
}

/** A site may have been named since the question was asked. */
const column = (heading, at, isNumeric, label) =>
  [heading, (row) => (!isNumeric && /\b(node|site|junction|tap)\b/i.test(heading) ? label(row[at]) : row[at]), isNumeric && "number"];

function tableCard({ name, caption, headings, numeric, rows, total }, label) {
  const [title, ...notes] = caption.split(/\.(?: |$)/).filter(Boolean);
  const extent = total > rows.length ? `The first ${rows.length} of ${total.toLocaleString("en")} rows. ${name}.csv has them all.` : `${total} rows.`;
  const element = card(title, notes.length > 0 && el("p", { class: "muted" }, `${notes.join(". ")}.`),
    table(`Table: ${title}`, headings.map((heading, i) => column(heading, i, numeric[i], label)), rows),
    total > ROWS_IN_VIEW && el("p", { class: "muted" }, extent));
  element.classList.toggle("wide", headings.length > WIDE_COLUMNS);
  return element;
}

async function showAnswer(page, advice, run, signal) {
  const path = `/advice/${advice.id}`, status = el("div"), label = applyLabel(advice);
  const [view, drawing] = await Promise.all([api.get(`${path}/view`, { signal }).then((data) => NetworkMap.unpack(data)), api.networkView(advice.network_id)]);
  if (signal.aborted) return;
  const inOtherUnits = display.units !== (view.units ?? "si");
  if (inOtherUnits) Object.assign(view, view.other_units);
  const file = (name) => fileAddress(path, name);
  const captions = Object.fromEntries(view.tables.map(({ name, caption }) => [`${name}.csv`, caption.split(/\.(?: |$)/)[0]]));
  const apply = async () => go(`#/runs/${(await api.post(`${path}/run`)).id}`, signal);
  const maps = el("div"), charts = el("div");
  page.append(el("div", { class: "stack" },
    el("section", { class: "answer stack", "aria-label": "Answer" },
      el("div", { class: "headline" }, storedText(view, view.headline)), view.points.length > 0 && bullets(view.points.map((text) => storedText(view, text))),
      inOtherUnits && el("p", { class: "muted" }, `These sentences and the report are in ${(view.units ?? "si").toUpperCase()} units, as chosen when you asked. Ask again to change them.`),
      el("div", { class: "actions" },
        label && button(label, () => attempt(status, "Starting…", apply), { class: "primary" }),
        advice.files.includes(FIELD_SHEET) && el("a", { class: "button primary", href: file(FIELD_SHEET), download: FIELD_SHEET }, "Download the field sheet"),
        onward(advice, run),
        el("a", { class: "button", href: file("report.html"), target: "_blank" }, "Report to pass on")), status),
    view.basis && basisStrip(view.basis),
    view.warnings.length > 0 && noticesOf(view, formsOf(advice, run)),
    view.maps.length > 0 && el("section", { class: "card", "aria-label": "Map" }, maps),
    el("div", { class: "halves" },
      view.charts.length > 0 && el("section", { class: view.charts.length > 1 ? "card wide" : "card", "aria-label": "Charts" }, charts),
      view.tables.filter(({ total }) => total).map((each) => tableCard(each, drawing.label))),
    card("Downloads", downloadList(path, advice.files, captions))));
  if (view.maps.length) AnswerFigures.maps(maps, view.maps, drawing.geometry);
  AnswerFigures.charts(charts, view.charts);
}

export async function show(main, { id, signal, setTrail }) {
  const path = `/advice/${id}`;
  let advice = await api.get(path, { signal });
  const parent = `/networks/${advice.network_id}`;
  const [network, runs] = await Promise.all([api.get(parent, { signal }), api.get(`${parent}/runs`, { signal })]);
  const run = runs.find((each) => each.id === advice.request.run_id);
  const steps = run ? runTrail(network, run) : [{ label: network.name, href: `#${parent}` }];
  const page = el("div", { class: "page" }, resultHeading(path, advice, (label) => setTrail([...steps, { label }]), () => go(`#/model/${network.id}`, signal)));
  main.append(page);
  advice = await whenEnded(advice, path, page, signal);
  if (advice.status === "done") return showAnswer(page, advice, run, signal);
  page.append(
    advice.status === "cancelled" ? notice("note", "This question was cancelled.") : refusal(advice.error, formsOf(advice, run)),
    el("div", { class: "actions" }, onward(advice, run),
      run && el("a", { class: "button", href: formsOf(advice, run).run }, "Make a run with other settings")));
}
