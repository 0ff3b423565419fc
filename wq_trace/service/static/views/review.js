/** One review, whole. */

import { basisStrip } from "/assets/page.js";
import { api } from "../api.js";
import { el, notice, whenEnded } from "../dom.js";
import { bullets, card, go, more, resultHeading } from "../parts/controls.js";
import { downloadList, fileAddress } from "../parts/downloads.js";
import { networkStep } from "../parts/network-heading.js";
import { noticesOf, refusal } from "../parts/notices.js";
import { actionsOf, answerOf, complianceOf, mapOf, reviewView, surprisesOf, trendsOf } from "../parts/review.js";

export async function show(main, { id, signal, setTrail }) {
  const path = `/reviews/${id}`;
  let review = await api.get(path, { signal });
  const network = await api.get(`/networks/${review.network_id}`, { signal });
  const page = el("div", { class: "page" },
    resultHeading(path, review, (label) => setTrail([networkStep(network), { label }]), () => go(`#/model/${network.id}`, signal)));
  main.append(page);
  review = await whenEnded(review, path, page, signal);
  if (review.status !== "done") return page.append(review.error ? refusal(review.error) : notice("note", "This review was cancelled."));
  const [view, drawing] = await Promise.all([reviewView(review, signal), api.networkView(network.id)]), { summary } = review, map = mapOf(review, view, drawing);
  page.append(el("div", { class: "stack wide-gaps" },
    answerOf(review, el("a", { class: "button", href: fileAddress(path, "report.html"), target: "_blank" }, "Report as a web page")),
    summary.basis_words && basisStrip(summary.basis_words), summary.notices.length > 0 && noticesOf(summary),
    el("div", { class: "halves" },
      el("div", { class: "stack" }, surprisesOf(review), complianceOf(review, more("Where the rules come from", bullets(summary.rules.sources))), actionsOf(review)),
      map.element),
    trendsOf(review, view), card("Downloads", downloadList(path, review.files))));
  map.draw();
}
