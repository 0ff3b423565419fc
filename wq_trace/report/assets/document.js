import { byId, el, unfoldNotices } from "./page.js";

/** Show a heading and some lines beside a point of the window; with no lines, hide them. */
export function showTooltip(lines, x, y) {
  const box = byId("tooltip");
  box.hidden = !lines;
  if (!lines) return;
  box.replaceChildren(...lines.filter(Boolean).map((line, i) => el(i ? "p" : "b", {}, line)));
  const place = (at, size, room) => `${Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
  box.style.left = place(x, box.offsetWidth, document.documentElement.clientWidth);
  box.style.top = place(y, box.offsetHeight, innerHeight);
}

/** On screen, hide the children past the first `count` behind a button. Marked ones stay, and print shows all. */
export function fold(list, count) {
  const extra = [...list.children].slice(count).filter((child) => !child.matches(".marked"));
  if (extra.length < 3) return;
  const button = el("button", { class: "unfold" });
  const show = (all) => {
    for (const child of extra) child.classList.toggle("folded", !all);
    button.textContent = all ? "Show fewer" : `Show all ${list.children.length.toLocaleString("en")}`;
    button.ariaExpanded = all;
    button.onclick = () => { show(!all); if (all) button.scrollIntoView({ block: "nearest" }); };
  };
  (list.closest(".table") ?? list).after(button);
  show(false);
}

for (const list of document.querySelectorAll("[data-fold]")) fold(list, Number(list.dataset.fold));
for (const heading of document.querySelectorAll("section > h2"))
  byId("contents").append(el("a", { href: `#${heading.parentNode.id}` }, heading.textContent));
Object.assign(byId("print"), { hidden: false, onclick: () => print() });
addEventListener("scroll", () => showTooltip(null));
addEventListener("beforeprint", unfoldNotices);
