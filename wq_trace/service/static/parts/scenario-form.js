/** The form for one scenario. */

import { el } from "../dom.js";
import { field, fields, given, measureInput, more, numberInput, withUnit } from "./controls.js";

const isFilled = (input) => input.value.trim() !== "";
const refuse = (message) => { throw new Error(message); };

/** A folded part, open if it starts with a value. */
function part(title, ...children) {
  const element = more(title, ...children);
  element.open = [...element.querySelectorAll("input, textarea")].some(isFilled);
  return element;
}

/** A node and an amount. `read` gives {node: amount}, or nothing. */
function amountAt(nodes, earlier, nodeLabel, what, unit) {
  const [id, value] = Object.entries(earlier ?? {})[0] ?? [], node = nodes.one(id), amount = measureInput(value, unit), amountLabel = withUnit(what, unit);
  function read() {
    if (isFilled(node) !== isFilled(amount)) refuse(`Give both “${nodeLabel}” and “${amountLabel}”, or neither.`);
    return isFilled(node) ? { [node.value.trim()]: amount.measure() } : undefined;
  }
  return { element: fields(field(nodeLabel, node), field(amountLabel, amount)), read };
}

function lining(links, earlier = {}) {
  const pipes = links.list(earlier.pipes, 2);
  const inputs = { tag: el("input", { value: earlier.tag }), wall_m_per_day: measureInput(earlier.wall_m_per_day, "m/day"), roughness: numberInput(earlier.roughness) };
  function read() {
    if (![pipes.input, ...Object.values(inputs)].some(isFilled)) return undefined;
    if (!isFilled(inputs.wall_m_per_day) || ![pipes.input, inputs.tag].some(isFilled)) refuse("To line pipes, give the pipes or their tag, and the new wall decay.");
    return [{ pipes: pipes.read(), ...given(inputs) }];
  }
  const element = part("Line pipes", field("Pipes to line", pipes.input, { hint: "Ids, with commas or one a line" }), fields(
    field("Or their tag", inputs.tag), field(withUnit("New wall decay", "m/day"), inputs.wall_m_per_day),
    field("New roughness", inputs.roughness, { hint: "Empty: unchanged" })));
  return { element, read };
}

function tankLevels(nodes, earlier) {
  const [id, levels = {}] = Object.entries(earlier ?? {})[0] ?? [], tank = nodes.one(id);
  const inputs = { min_level_m: measureInput(levels.min_level_m, "m"), max_level_m: measureInput(levels.max_level_m, "m") };
  function read() {
    if (isFilled(tank) !== Object.values(inputs).some(isFilled)) refuse("Give a tank and at least one of its levels, or neither.");
    return isFilled(tank) ? { [tank.value.trim()]: given(inputs) } : undefined;
  }
  const element = part("Change a tank's levels",
    fields(field("Tank", tank), field(withUnit("Lowest level", "m"), inputs.min_level_m), field(withUnit("Highest level", "m"), inputs.max_level_m)));
  return { element, read };
}

export function scenarioInputs({ earlier, nodes, links }) {
  const was = earlier.scenarios?.[0] ?? (earlier.node ? { name: `Flush at ${nodes.label(earlier.node)}`.slice(0, 200), flush: { [earlier.node]: 1 } } : {});
  const name = el("input", { value: was.name, maxlength: 200, placeholder: "My change" });
  const numbers = {
    source_chlorine_mg_l: numberInput(was.source_chlorine_mg_l), temperature_c: measureInput(was.temperature_c, "°C"), demand_factor: numberInput(was.demand_factor),
  };
  const changes = {
    close: links.list(was.close, 2), open: links.list(was.open, 2), line: lining(links, was.line?.[0]), tanks: tankLevels(nodes, was.tanks),
    flush: amountAt(nodes, was.flush, "Node to flush", "Flushing flow", "L/s"),
    demands: amountAt(nodes, was.demands, "Node with a new demand", "Demand", "L/s"),
    boosters: amountAt(nodes, was.boosters, "Booster's node", "Set-point", "mg/L"),
  };
  function read() {
    const stated = Object.entries(changes).map(([key, change]) => [key, change.read()]).filter(([, value]) => value);
    const scenario = { ...given(numbers), ...Object.fromEntries(stated) };
    if (!Object.keys(scenario).length) refuse("Nothing is changed yet. Fill in at least one change.");
    return { scenarios: [{ name: name.value.trim() || name.placeholder, ...scenario }] };
  }
  const hint = "Empty: as in the run";
  const elements = [
    fields(field("Name", name), field("Source chlorine, mg/L", numbers.source_chlorine_mg_l, { hint }),
      field(withUnit("Temperature", "°C"), numbers.temperature_c, { hint }), field("Demand factor", numbers.demand_factor, { hint: "1.2 is 20% more" })),
    part("Flush at a node", changes.flush.element),
    part("Close or open valves and pipes", fields(
      field("Links to close", changes.close.input, { hint: "Ids, with commas or one a line" }), field("Links to open", changes.open.input))),
    changes.line.element, changes.tanks.element,
    part("Change a node's demand", changes.demands.element), part("Add a booster", changes.boosters.element),
  ];
  return { elements, read };
}
