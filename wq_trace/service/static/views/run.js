import { api } from "../api.js";
import { el, isUnfinished, notice, waiting, whenEnded } from "../dom.js";
import { baseMapSwitch } from "../map/base-map.js";
import { refusal } from "../parts/notices.js";
import { againAddress, runTrail, runView } from "../run/data.js";
import { ServedRunPage } from "../run/page.js";
import { samplesOf } from "../run/samples.js";

export async function show(main, { id, query, signal, setQuery, setTrail }) {
  const say = (...children) => main.replaceChildren(el("div", { class: "run-message" }, ...children));
  say(waiting("Opening the run"));
  let run = await api.get(`/runs/${id}`, { signal });
  const network = await api.get(`/networks/${run.network_id}`, { signal });
  setTrail(runTrail(network, run));
  if (isUnfinished(run)) say(el("h1", {}, run.name));
  run = await whenEnded(run, `/runs/${id}`, main.firstChild, signal);
  if (run.status !== "done") {
    return say(el("h1", {}, run.name),
      run.status === "cancelled" ? notice("note", "This run was cancelled.")
        : el("div", { class: "stack" }, el("p", {}, "This run failed."), refusal(run.error, { run: againAddress(run) })),
      el("p", {}, el("a", { href: againAddress(run) }, "Check the settings and run again")));
  }
  say(waiting("Drawing the map"));
  const [drawing, view, samples, about] = await Promise.all([api.networkView(network.id), runView(id, signal), samplesOf(run, signal), api.get("/about", { signal })]);
  if (signal.aborted) return;
  const page = new ServedRunPage(main, { run, network, drawing, view, samples, about, query, signal, setQuery, setTrail });
  // A failure here shows itself when paths are asked for.
  api.post(`/runs/${id}/prepare`, undefined, { signal }).catch(() => {});
  const baseMap = await baseMapSwitch(page.stage, network, signal).catch(() => null);
  if (baseMap) page.toolbar.lastChild.before(baseMap);
}
