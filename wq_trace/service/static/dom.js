/** Building blocks of every view. */

import { el, notice } from "/assets/page.js";
import { api } from "./api.js";

export { el, notice };

const POLL_MS = 400;
const RETRY_MS = 2000;

export const waiting = (text) => el("p", { class: "waiting", role: "status" }, text);

export const isUnfinished = (job) => job.status === "queued" || job.status === "running";

/** The item at `path` once its job has ended, with progress in `container` until then. Rejects if the view is left first. */
export async function whenEnded(job, path, container, signal) {
  if (!isUnfinished(job)) return job;
  const stage = el("p", { role: "status" }), bar = el("progress", { max: 1, "aria-label": "Progress" });
  const trouble = el("div");
  const complain = (error) => trouble.replaceChildren(notice("warning", error.message));
  const cancel = el("button", { type: "button", onclick: () => api.post(`/jobs/${job.id}/cancel`).catch(complain) }, "Cancel");
  const hint = el("p", { class: "muted" }, "You can leave this page. The work carries on, and is listed with the network.");
  const panel = container.appendChild(el("section", { class: "card job" }, stage, bar, hint, trouble, cancel));
  while (isUnfinished(job)) {
    const text = job.status === "queued" ? "Waiting for its turn" : job.stage || "Starting";
    stage.textContent = `${text[0].toUpperCase()}${text.slice(1)}…`;
    if (job.progress) bar.value = job.progress;
    else bar.removeAttribute("value");
    await new Promise((wake) => setTimeout(wake, trouble.firstChild ? RETRY_MS : POLL_MS));
    signal.throwIfAborted();
    try {
      job = await api.get(`/jobs/${job.id}`, { signal });
      trouble.replaceChildren();
    } catch (error) {
      if (error.code !== "unreachable") throw error;
      complain({ message: "The server does not answer. This page carries on when it is back." });
    }
  }
  const ended = await api.get(path, { signal });
  panel.remove();
  return ended;
}
