import { AnswerFigures } from "./answer.js";
import { NetworkMap } from "./network-map.js";
import { byId } from "./page.js";
import "./document.js";
const drawn = NetworkMap.unpack(JSON.parse(byId("data").textContent));
if (drawn.charts.length) AnswerFigures.charts(byId("answer-charts"), drawn.charts);
if (drawn.maps.length) AnswerFigures.maps(byId("answer-maps"), drawn.maps, drawn.geometry);
