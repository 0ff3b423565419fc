/** A network opens on its status, once it has samples to have one. */

import { api } from "../api.js";
import { show as showModel } from "./model.js";
import { show as showStatus } from "./status.js";

export async function show(main, context) {
  const campaigns = await api.get(`/networks/${context.id}/campaigns`, { signal: context.signal });
  return (campaigns.length && !context.query.has("setting") ? showStatus : showModel)(main, context);
}
