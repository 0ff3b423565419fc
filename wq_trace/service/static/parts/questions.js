/** The questions that can be put to a run. `inputs(context)` gives a form's `elements`, and `read` for its request. */

import { el } from "../dom.js";
import { field, fields, given, measureInput, numberInput, select, withUnit } from "./controls.js";
import { scenarioInputs } from "./scenario-form.js";

const minimumField = (input, { run }) => field("Minimum chlorine, mg/L", input,
  { setting: "minimum", hint: `Empty: the run's lower limit, ${run.summary.limits.chlorine_min_mg_l ?? "which is not set"}` });
const chlorine = (value) => numberInput(value, { min: 0.001, max: 10 });
const whole = (value, max) => numberInput(value, { min: 1, max, step: 1, required: true });
const ANYWHERE = "Ids or sites' names, with commas or one a line. Empty: anywhere.";

function dose(context) {
  const { earlier } = context, minimum = chlorine(earlier.minimum);
  const coverage = numberInput(Number((100 * (earlier.coverage ?? 0.95)).toPrecision(10)), { min: 0.1, max: 100, required: true });
  return {
    elements: fields(minimumField(minimum, context), field("Demand to cover, %", coverage, { setting: "coverage" })),
    read: () => ({ ...given({ minimum }), coverage: coverage.valueAsNumber / 100 }),
  };
}

function boosters(context) {
  const { earlier, nodes } = context, candidates = nodes.list(earlier.candidates);
  const inputs = { count: whole(earlier.count ?? 3, 5), minimum: chlorine(earlier.minimum), max_setpoint: chlorine(earlier.max_setpoint) };
  return {
    elements: [
      fields(field("Most boosters", inputs.count, { setting: "count", hint: "1 to 5" }), minimumField(inputs.minimum, context),
        field("Highest set-point, mg/L", inputs.max_setpoint, { setting: "max_setpoint", hint: "Empty: the sources' chlorine, or twice the minimum" })),
      field("Possible sites", candidates.input, { setting: "candidates", hint: ANYWHERE }),
    ],
    read: () => ({ ...given(inputs), candidates: candidates.read() }),
  };
}

function why({ earlier, nodes, run }) {
  const node = nodes.one(earlier.node, { required: true }), at = numberInput(earlier.at, { required: true });
  const choices = [["mean", "Mean over the cycle"], ["worst", "When it is lowest"], ["hour", "At an hour"]];
  const when = select(choices, earlier.worst ? "worst" : earlier.at == null ? "mean" : "hour");
  (when.onchange = () => { at.disabled = when.value !== "hour"; })();
  const varies = run.summary.mode !== "steady";
  return {
    elements: fields(field("Node", node), varies && [field("When", when, { setting: "worst" }), field("Hour of the cycle", at, { setting: "at at_hour" })]),
    read: () => ({ ...given({ node }), ...(varies && { ...given({ at }), worst: when.value === "worst" }) }),
  };
}

function flush(context) {
  const { earlier, nodes } = context, candidates = nodes.list(earlier.candidates);
  const count = (value, max) => numberInput(value, { min: 1, max, step: 1, placeholder: "Choose for me" });
  const inputs = {
    kind: select([["bleed", "A bleed, day and night"], ["flusher", "An automatic flusher"], ["hydrant", "A hydrant"]], earlier.kind),
    flow_l_s: measureInput(earlier.flow_l_s, "L/s", { min: 0.001, max: 1000, placeholder: "The least that does" }),
    minutes: count(earlier.minutes, 1440), every_days: count(earlier.every_days, 28), start_hour: numberInput(earlier.start_hour ?? 2, { max: 23, step: 1 }),
    minimum: chlorine(earlier.minimum), min_pressure_m: measureInput(earlier.min_pressure_m ?? 15, "m of water", { max: 200 }),
  };
  const coverage = numberInput(Number((100 * (earlier.coverage ?? 1)).toPrecision(10)), { min: 0.1, max: 100, required: true });
  const asked = (name, label) => field(label, inputs[name], { setting: name });
  (inputs.kind.onchange = () => {
    inputs.minutes.disabled = inputs.start_hour.disabled = inputs.kind.value === "bleed";
    inputs.every_days.disabled = inputs.kind.value !== "hydrant";
  })();
  return {
    elements: [
      fields(asked("kind", "Kind of flush"), asked("flow_l_s", withUnit("Flushing flow", "L/s"))),
      fields(asked("minutes", "Minutes each time"), asked("every_days", "Days between flushes"), asked("start_hour", "Starting hour")),
      fields(minimumField(inputs.minimum, context), field("Demand to cover, %", coverage, { setting: "coverage" }), asked("min_pressure_m", withUnit("Least pressure", "m of water"))),
      field("Possible sites", candidates.input, { setting: "candidates", hint: "Ids or sites' names, with commas or one a line. Empty: the likeliest are chosen." }),
    ],
    read: () => ({ ...given(inputs), coverage: coverage.valueAsNumber / 100, candidates: candidates.read() }),
  };
}

function nextSites({ earlier, nodes, campaigns }) {
  const hour = (value) => numberInput(value, { max: 23, step: 1, required: true }), reachable = nodes.list(earlier.reachable);
  const inputs = { count: whole(earlier.count ?? 8, 200), first_hour: hour(earlier.first_hour ?? 8), last_hour: hour(earlier.last_hour ?? 17) };
  inputs.goal = select([["spread", "Cover ages, sources and kinds of pipe"], ["map", "Make the map most certain"], ["compliance", "Stand for the worst and the usual water"]], earlier.goal);
  const ticks = campaigns.map(({ id }) => el("input", { type: "checkbox", value: id, checked: earlier.campaign_ids?.includes(id) ?? true }));
  return {
    elements: [
      field("The sites should", inputs.goal, { setting: "goal" }),
      fields(field("Samples to take", inputs.count, { setting: "count" }),
        field("First hour", inputs.first_hour, { setting: "first_hour", hint: "Of the working day, 0 to 23" }),
        field("Last hour", inputs.last_hour, { setting: "last_hour" })),
      el("fieldset", {}, el("legend", {}, "Past campaigns"), campaigns.length
        ? campaigns.map(({ name }, row) => el("label", { class: "check" }, ticks[row], name))
        : el("p", { class: "muted" }, "None yet, so this plans a first campaign. You can add one on the network's page.")),
      field("Sites that can be reached", reachable.input, { setting: "reachable", hint: ANYWHERE }),
    ],
    read: () => ({ ...given(inputs), reachable: reachable.read(), campaign_ids: ticks.filter((tick) => tick.checked).map((tick) => tick.value) }),
  };
}

/** Keyed by the last part of the route. */
export const QUESTIONS = new Map(Object.entries({
  dose: { label: "Dose", about: "The least source chlorine that keeps enough of the demand above the minimum.", inputs: dose },
  boosters: { label: "Boosters", about: "Where to add chlorine in the network, and how much.", inputs: boosters },
  "what-if": { label: "What if", about: "Compare this run with a changed network. Fill in only what changes.", inputs: scenarioInputs },
  flush: { label: "Flushing points", about: "Where to flush, and the least water that does the job.", inputs: flush },
  "next-sites": { label: "Where to sample next", about: "Sites and hours for the next round of samples.", inputs: nextSites },
  why: { label: "Why is it low?", about: "The pipes and tanks in which a node's water lost its chlorine.", inputs: why },
}));

export const askAddress = (runId, question, rest) => `#/ask/${runId}?${new URLSearchParams({ question, ...rest })}`;
