/** A network's register of sites, with those that its tables name and it lacks. */

import { api } from "../api.js";
import { el } from "../dom.js";
import { card } from "../parts/controls.js";
import { networkHeading } from "../parts/network-heading.js";
import { siteMatching } from "../parts/site-matching.js";

export async function show(main, context) {
  const { id, signal } = context, path = `/networks/${id}`, network = await api.get(path, { signal });
  async function load() {
    const [listed, campaigns] = await Promise.all([api.get(`${path}/sites`, { signal }), api.get(`${path}/campaigns`, { signal })]);
    const rows = new Map(listed.map((site) => [site.name, { ...site, samples: 0, isListed: true }]));
    for (const { site, node, samples, closest } of campaigns.flatMap(({ sites }) => sites)) {
      if (!rows.has(site)) rows.set(site, { name: site, node, closest, samples: 0 });
      rows.get(site).samples += samples;
    }
    return [...rows.values()];
  }
  const sites = siteMatching(id, load, { whole: true });
  main.append(networkHeading(network, "sites", context), el("div", { class: "page sites-page" },
    card("Register of sites", el("p", { class: "muted" }, "Every table of this network is matched by these names, and every page shows them."), sites.element)));
  await sites.refresh();
}
