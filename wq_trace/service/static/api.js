/** The server's API. Paths are relative to /api/v1. */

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
  const options = { method, signal, body: json ? JSON.stringify(body) : body };
  if (json) options.headers = { "Content-Type": "application/json" };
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

let latestView = {};

export const api = {
  url,
  get: (path, options) => request("GET", path, null, options),
  post: (path, body, options) => request("POST", path, body, options),
  patch: (path, body, options) => request("PATCH", path, body, options),
  delete: (path, options) => request("DELETE", path, null, options),

  /** A network's drawing. Only the latest is kept, since a city's is large. */
  networkView(id) {
    if (latestView.id !== id) {
      const view = api.get(`/networks/${id}/view`).then((data) => NetworkMap.unpack(data));
      view.catch(() => { latestView = {}; });
      latestView = { id, view };
    }
    return latestView.view;
  },
};
