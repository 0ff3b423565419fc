/** The form for one question about a run. `again` in the address names an answer whose request fills it. */

import { api } from "../api.js";
import { el, notice } from "../dom.js";
import { card, form, go } from "../parts/controls.js";
import { idInputs } from "../parts/id-inputs.js";
import { QUESTIONS, askAddress } from "../parts/questions.js";
import { runTrail } from "../run/data.js";

export async function show(main, { id, query, signal, setTrail }) {
  const key = QUESTIONS.has(query.get("question")) ? query.get("question") : "dose", question = QUESTIONS.get(key);
  const run = await api.get(`/runs/${id}`, { signal }), parent = `/networks/${run.network_id}`;
  const [network, campaigns, drawing, answers] = await Promise.all([
    api.get(parent, { signal }), api.get(`${parent}/campaigns`, { signal }), api.networkView(run.network_id),
    query.has("again") ? api.get(`${parent}/advice`, { signal }) : [],
  ]);
  setTrail([...runTrail(network, run), { label: question.label }]);
  const page = el("div", { class: "page narrow" }, el("h1", {}, "What should I change?"));
  main.append(page);
  if (run.status !== "done")
    return page.append(notice("note", "Questions start from a finished run. ", el("a", { href: `#/runs/${id}` }, "See how this one stands.")));

  const earlier = answers.find((answer) => answer.id === query.get("again"))?.request ?? { node: query.get("node"), at: query.get("at") };
  const nodes = idInputs("node", drawing.ids, drawing.label, drawing.sites), links = idInputs("link", drawing.linkIds), status = el("div");
  const { elements, read } = question.inputs({ run, earlier, nodes, links, campaigns: campaigns.filter(({ samples }) => samples > 0) });
  const ask = async () => go(`#/advice/${(await api.post(`/runs/${id}/${key}`, read())).id}`, signal);
  page.append(
    el("nav", { class: "actions", "aria-label": "Questions" }, [...QUESTIONS].map(([each, { label }]) =>
      el("a", { class: "button", href: askAddress(id, each), "aria-current": each === key && "page" }, label))),
    card(question.label, el("p", {}, question.about), form(status, "Asking…", ask, elements, status,
      el("div", { class: "actions" }, el("button", { class: "primary" }, "Get the answer"), el("a", { class: "button", href: `#/runs/${id}` }, "Back to the run")))),
    el("p", { class: "muted" }, `The answer starts from the settings and limits of ${run.name}.`,
      !run.request.calibration_id && " That run is not calibrated, so the answer is only as good as its decay rates."),
    nodes.suggestions);
}
