/** Taking a file, by dropping or choosing it. */

import { api } from "../api.js";
import { el } from "../dom.js";
import { button } from "./controls.js";

export function dropZone(prompt, label, onFile, ...others) {
  const input = el("input", { type: "file", hidden: true, onchange: () => { take(input.files); input.value = ""; } });
  const take = ([file]) => file && onFile(file);
  const zone = el("div", {
    class: "drop",
    ondragover: () => zone.classList.add("over"),
    ondragleave: () => zone.classList.remove("over"),
    ondrop: (event) => { zone.classList.remove("over"); take(event.dataTransfer.files); },
  }, el("p", {}, prompt), el("div", { class: "actions" }, button(label, () => input.click(), { class: "primary" }), others), input);
  return zone;
}

export async function upload(path, file, values) {
  // A browser reports a refused large upload as a lost connection.
  const limit = (await api.get("/about")).max_upload_mb;
  if (file.size > limit * 1e6)
    throw new Error(`${file.name} is over this server's limit of ${limit} MB. Ask whoever started it to raise the limit.`);
  await file.slice(0, 1).arrayBuffer().catch(() => {
    throw new Error(`${file.name} has changed since it was chosen, or is not a file. Choose it again.`);
  });
  const body = new FormData();
  body.append("file", file);
  for (const [name, value] of Object.entries(values)) body.append(name, value);
  return api.post(path, body);
}
