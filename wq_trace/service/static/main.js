/** The router. Each view is a module in views/ that exports `show`. */

import { display } from "/assets/format.js";
import { unfoldNotices } from "/assets/page.js";
import { api } from "./api.js";
import { el, waiting } from "./dom.js";
import { fieldOf, refusal, reveal } from "./parts/notices.js";

const VIEWS = new Map(Object.entries({
  "": "home", networks: "network", campaigns: "campaign", calibrations: "calibration", runs: "run", compare: "compare",
  ask: "ask", advice: "advice", model: "model", sites: "sites", studies: "study", status: "status", reviews: "review",
}));
let leaving = new AbortController();

function setTrail(steps) {
  const all = [{ label: "Networks", href: "#/" }, ...steps.filter(({ href }) => href !== "#/")];
  const items = all.map(({ label, href }, index) => {
    const last = index === all.length - 1;
    return el("li", { "aria-current": last && "page" }, href && !last ? el("a", { href }, label) : label);
  });
  document.getElementById("trail").replaceChildren(el("ol", {}, items));
  document.title = [...steps.map(({ label }) => label).reverse(), "wq-trace"].join(" · ");
}

/** Each view gets a new container, so one that answers late cannot write over the next. */
function leave() {
  leaving.abort();
  leaving = new AbortController();
  const main = el("main", { tabindex: -1 });
  document.querySelector("main").replaceWith(main);
  main.focus();
  setTrail([]);
  return main;
}

function failure(error) {
  const missing = error.code === "not_found";
  return el("div", { class: "page narrow" },
    el("h1", {}, missing ? "There is nothing here" : "This page could not be shown"),
    refusal(error),
    el("div", { class: "actions" },
      !missing && el("button", { class: "primary", onclick: () => location.reload() }, "Try again"),
      el("a", { class: "button", href: "#/" }, "Go to your networks")));
}

async function route() {
  const main = leave(), { signal } = leaving;
  const [, path, search] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/);
  const [kind, id = ""] = path.split("/"), query = new URLSearchParams(search);
  let address = location.hash;
  const setQuery = (changes) => {
    // A link changes the address a moment before the view is left, and must not be undone.
    if (signal.aborted || location.hash !== address) return;
    for (const [key, value] of Object.entries(changes)) value == null ? query.delete(key) : query.set(key, value);
    history.replaceState(null, "", `#/${path}${String(query) && `?${query}`}`);
    address = location.hash;
  };
  const slow = setTimeout(() => main.firstChild || main.setAttribute("data-loading", ""), 200);
  try {
    if (!VIEWS.has(kind) || (kind && !/^[\w-]+$/.test(id)))
      throw { code: "not_found", message: "This address is not a page of wq-trace. Check that it was copied whole." };
    const { show } = await import(`./views/${VIEWS.get(kind)}.js`).catch(async (error) => {
      await api.get("/about"); // Gives the better message if the server has stopped.
      throw error;
    });
    if (!signal.aborted) await show(main, { id, query, signal, setQuery, setTrail: (steps) => signal.aborted || setTrail(steps) });
    const wanted = !signal.aborted && query.has("setting") && fieldOf(query.get("setting"));
    if (wanted) reveal(wanted);
  } catch (error) {
    if (signal.aborted) return;
    if (!error.code) console.error(error);
    main.className = "";
    main.replaceChildren(failure(error));
  } finally {
    clearTimeout(slow);
    main.removeAttribute("data-loading");
  }
}

function signIn() {
  const token = el("input", { type: "password", required: true, autocomplete: "current-password" }), status = el("div");
  async function onsubmit(event) {
    event.preventDefault();
    status.replaceChildren(waiting("Signing in…"));
    try {
      await api.post("/session", { token: token.value.trim() });
      route();
    } catch (error) {
      status.replaceChildren(refusal(error));
    }
  }
  leave().append(el("form", { class: "page narrow", onsubmit },
    el("h1", {}, "Sign in"),
    el("p", {}, "This server needs its token. Ask whoever started it."),
    el("label", { class: "field" }, "Token", token), status,
    el("div", { class: "actions" }, el("button", { class: "primary" }, "Sign in"))));
  token.focus();
}

const units = document.getElementById("units");
display.units = units.value = localStorage.getItem("units") ?? "si";
units.onchange = () => { localStorage.setItem("units", (display.units = units.value)); route(); };
addEventListener("beforeprint", unfoldNotices);
addEventListener("hashchange", route);
addEventListener("token-needed", signIn);
addEventListener("unhandledrejection", (event) => event.reason?.name === "AbortError" && event.preventDefault());
// A file dropped beside its target would otherwise replace the app.
for (const type of ["dragover", "drop"])
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
route();
