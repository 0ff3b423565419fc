import { NetworkMap } from "/assets/network-map.js";
import { api } from "../api.js";

export async function runView(id, signal) {
  const view = NetworkMap.unpack(await api.get(`/runs/${id}/view`, { signal }));
  // An earlier version stored fills that hid the nodes' colours.
  for (const marker of view.status) if (marker.fill !== view.layers[0].scale.no_value) marker.fill = null;
  return view;
}

export const againAddress = (run) => `#/model/${run.network_id}?again=${run.id}`;

export function runTrail(network, run) {
  return [{ label: network.name, href: `#/networks/${network.id}` }, { label: run.name, href: `#/runs/${run.id}` }];
}
