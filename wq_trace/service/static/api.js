/** The server's API. Paths are relative to /api/v1. */

import { display } from "/assets/format.js";
import { NetworkMap } from "/assets/network-map.js";

export class ApiError extends Error {
  constructor({ code, message, details = [], notice }) {
    super(message);
    Object.assign(this, { code, details, notice });
  }
}

const url = (path) => `/api/v1/${path.replace(/^\//, "")}`;

async function request(method, path, body, { signal } = {}) {
  const json = body != null && !(body instanceof FormData);
  const options = { method, signal, headers: { "Display-Units": display.units }, body: json ? JSON.stringify(body) : body };
  if (json) options.headers["Content-Type"] = "application/json";
  let answer, text;
  try {
    answer = await fetch(url(path), options);
    text = await answer.text();
  } catch (error) {
    if (signal?.aborted) throw error;
    const message = "The server does not answer. Check that wq-trace serve is still running, then try again.";
    throw new ApiError({ code: "unreachable", message });
  }
  if (answer.ok) return text ? JSON.parse(text) : null;
  let problem;
  try {
    problem = JSON.parse(text).error;
  } catch {
    // A proxy in between may answer with a page of its own.
  }
  problem ??= { code: "unreachable", message: `The server answered with error ${answer.status}. Try again in a moment.` };
  if (problem.code === "token_needed" && !path.endsWith("session")) dispatchEvent(new Event("token-needed"));
  throw new ApiError(problem);
}

function labelling(sites) {
  const names = new Map();
  for (const { name, node } of sites) if (name !== node) names.set(node, [...(names.get(node) ?? []), name]);
  return (id) => (names.has(id) ? `${names.get(id).join(", ")} (${id})` : id);
}

let latestView = {};

export const api = {
  url,
  get: (path, options) => request("GET", path, null, options),
  post: (path, body, options) => request("POST", path, body, options),
  patch: (path, body, options) => request("PATCH", path, body, options),
  delete: (path, options) => request("DELETE", path, null, options),

  /**
   * A network's drawing, in which nodes go by their sites' names. `ids` are the nodes' own, `index` finds a node by
   * either, and `label` names an id. Only the latest drawing is kept, since a city's is large.
   */
  async networkView(id) {
    if (latestView.id !== id) {
      const view = api.get(`/networks/${id}/view`).then((data) => NetworkMap.unpack(data));
      view.catch(() => { latestView = {}; });
      latestView = { id, view };
    }
    const [view, sites] = await Promise.all([latestView.view, api.get(`/networks/${id}/sites`)]), label = labelling(sites);
    const ids = view.geometry.nodeIds, nodeIds = ids.map(label), named = [...ids.keys()].filter((node) => ids[node] !== nodeIds[node]);
    const index = new Map([nodeIds, ids].flatMap((names) => names.map((name, node) => [name, node])));
    return { ...view, geometry: { ...view.geometry, nodeIds, sites: named }, ids, index, label, sites };
  },

  siteLabels: async (networkId) => labelling(await api.get(`/networks/${networkId}/sites`)),
};
