/** Building blocks of every page. Strings become text nodes, never markup. */

export const byId = (id) => document.getElementById(id);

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

export function addSvg(parent, tag, attributes) {
  const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const name in attributes) made.setAttribute(name, attributes[name]);
  return made;
}

export const notice = (kind, ...children) =>
  el("div", { class: `notice notice-${kind}`, role: kind === "error" ? "alert" : null }, children);

export const basisStrip = ({ label, note, tone }) => el("p", { class: `basis basis-${tone}` }, el("b", {}, `${label}.`), " ", note);

/** Paper cannot be unfolded. */
export function unfoldNotices() {
  for (const part of document.querySelectorAll(".notice details")) part.open = true;
}
