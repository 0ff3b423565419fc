/** Building blocks of every view. Strings become text nodes, never markup. */

import { api } from "./api.js";

const POLL_MS = 400;
const RETRY_MS = 2000;

export function el(tag, attrs, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attrs ?? {})) {
    if (value == null || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2).toLowerCase(), value);
    else if (name === "style") element.style.cssText = value; // The page's policy forbids the attribute.
    else element.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
  }
  for (const child of children.flat(Infinity)) if (child != null && child !== false) element.append(child);
  return element;
}

export const notice = (kind, ...children) =>
  el("div", { class: `notice notice-${kind}`, role: kind === "error" ? "alert" : null }, children);

export const waiting = (text) => el("p", { class: "waiting", role: "status" }, text);

export const isUnfinished = (job) => job.status === "queued" || job.status === "running";

/** Progress and a cancel button. `finished` gives the ended job, and rejects if the view is left first. */
export function jobPanel(job, signal) {
  const stage = el("p", { role: "status" }), bar = el("progress", { max: 1, "aria-label": "Progress" });
  const trouble = el("div");
  const complain = (error) => trouble.replaceChildren(notice("warning", error.message));
  const cancel = el("button", { type: "button", onclick: () => api.post(`/jobs/${job.id}/cancel`).catch(complain) }, "Cancel");

  async function follow() {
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
    return job;
  }

  const hint = el("p", { class: "muted" }, "You can leave this page. The work carries on, and is listed with the network.");
  return { element: el("section", { class: "card job" }, stage, bar, hint, trouble, cancel), finished: follow() };
}
