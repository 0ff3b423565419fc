/** Taking a file, by dropping or choosing it. */

import { api } from "../api.js";
import { el } from "../dom.js";
import { button } from "./controls.js";

export function fileButton(label, onFile, attrs) {
  const input = el("input", { type: "file", hidden: true, onchange: () => { if (input.files[0]) onFile(input.files[0]); input.value = ""; } });
  return [button(label, () => input.click(), attrs), input];
}

export function dropZone(prompt, label, onFile, ...others) {
  const zone = el("div", {
    class: "drop",
    ondragover: () => zone.classList.add("over"),
    ondragleave: () => zone.classList.remove("over"),
    ondrop: ({ dataTransfer: { files } }) => { zone.classList.remove("over"); if (files[0]) onFile(files[0]); },
  }, el("p", {}, prompt), el("div", { class: "actions" }, fileButton(label, onFile, { class: "primary" }), others));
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
