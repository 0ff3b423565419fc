/** The offline page. */

import { display } from "./format.js";
import { NetworkMap } from "./network-map.js";
import { byId, notice, unfoldNotices } from "./page.js";
import { RunPage } from "./run-page.js";
import { cycleClosure, introduction, operation, outsideLimits, supply, worstNodes } from "./run-sections.js";

const stored = NetworkMap.unpack(JSON.parse(byId("data").textContent));
display.units = stored.units;
const page = new RunPage(document.querySelector("main"), stored);
const notComputed = ({ view }) => [...new Set(view.layers.map(({ missing }) => missing?.message))].filter(Boolean).map((text) => notice("note", text));
page.open([introduction, notComputed, supply, outsideLimits, operation, cycleClosure, worstNodes]);
addEventListener("beforeprint", unfoldNotices);
