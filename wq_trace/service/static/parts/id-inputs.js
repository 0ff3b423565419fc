/** Inputs for ids of nodes or links. A form is not sent while one of them holds an unknown id. A site's name stands for its node. */

import { el } from "../dom.js";

const MOST_SUGGESTED = 5000;

export function idInputs(noun, ids, label = String, sites = []) {
  const known = new Set(ids), fold = (text) => text.normalize("NFKC").toLowerCase();
  const folded = new Set(ids.map(fold)), nodeOf = new Map(sites.map(({ name, node }) => [fold(name), node]));
  const idOf = (text) => (folded.has(fold(text)) ? text : nodeOf.get(fold(text)) ?? text);
  const suggestions = el("datalist", { id: `${noun}-ids` }, 
    ids.filter((id) => ids.length <= MOST_SUGGESTED || label(id) !== id).map((value) => el("option", { value, label: label(value) !== value && label(value) })));
  // An id may itself hold a comma or a space, so text is only cut where it is not one.
  const cut = (text, [mark, ...finer]) => (known.has(text) || nodeOf.has(fold(text)) || !mark ? [text] : text.split(mark).flatMap((part) => cut(part.trim(), finer)));
  const split = (text) => [...new Set(cut(text.trim(), [/[\n\t]/, /[,;、，]\s/, /[,;、，]/, /\s/]).map(idOf))].filter(Boolean);

  function checked(input, read) {
    input.oninput = () => {
      const unknown = read().find((id) => !folded.has(fold(id)));
      input.setCustomValidity(unknown ? `The network has no ${noun} “${unknown}”. Check its id on the map.` : "");
    };
    return input;
  }

  function one(value, attrs) {
    const input = el("input", { value, list: suggestions.id, autocomplete: "off", onchange: () => { input.value = idOf(input.value.trim()); }, ...attrs });
    return checked(input, () => [idOf(input.value.trim())].filter(Boolean));
  }

  function list(values, rows = 3) {
    const input = el("textarea", { rows, spellcheck: "false" }, values?.join(", "));
    return { input: checked(input, () => split(input.value)), read: () => (split(input.value).length ? split(input.value) : undefined) };
  }
  return { suggestions, one, list, label };
}
