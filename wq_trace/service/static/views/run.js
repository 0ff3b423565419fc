import { api } from "../api.js";
import { el, isUnfinished, jobPanel, notice, waiting } from "../dom.js";
import { baseMapSwitch } from "../map/base-map.js";
import { explained } from "../parts/controls.js";
import { runTrail, runView } from "../run/data.js";
import { RunPage } from "../run/page.js";

export async function show(main, { id, query, signal, setQuery, setTrail }) {
  const say = (...children) => main.replaceChildren(el("div", { class: "run-message" }, ...children));
  say(waiting("Opening the run"));
  let run = await api.get(`/runs/${id}`, { signal });
  const network = await api.get(`/networks/${run.network_id}`, { signal });
  setTrail(runTrail(network, run));
  if (isUnfinished(run)) {
    const job = jobPanel(run, signal);
    say(el("h1", {}, run.name), job.element);
    await job.finished;
    run = await api.get(`/runs/${id}`, { signal });
  }
  if (run.status !== "done") {
    const { message = "", details = [] } = run.error ?? {};
    return say(el("h1", {}, run.name),
      run.status === "cancelled" ? notice("info", "This run was cancelled.")
        : notice("error", "This run failed. ", explained(message), details.length ? el("ul", {}, details.map((text) => el("li", {}, text))) : null),
      el("p", {}, el("a", { href: `#/networks/${network.id}` }, "Go back to the network"), " to check the settings and run again."));
  }
  say(waiting("Drawing the map"));
  const [drawing, view] = await Promise.all([api.networkView(network.id), runView(id, signal)]);
  if (signal.aborted) return;
  const page = new RunPage(main, { run, network, drawing, view, query, signal, setQuery });
  // A failure here shows itself when paths are asked for.
  api.post(`/runs/${id}/prepare`, undefined, { signal }).catch(() => {});
  const baseMap = await baseMapSwitch(page.stage, network, signal).catch(() => null);
  if (baseMap) page.toolbar.lastChild.before(baseMap);
}
