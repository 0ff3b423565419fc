/** How a table was read: its questions, and each sheet with the role of each column. `answer(settings)` corrects it. */

import { countOf } from "/assets/format.js";
import { el, notice } from "../dom.js";
import { button, more, select, table } from "./controls.js";
import { fieldOf, noticeBox, reveal } from "./notices.js";

const ROLES = {
  site: "Site", thm: "THM", haa5: "HAA5", hour: "Hours since the start", time: "Time of day", datetime: "Date and time", am_pm: "AM or PM",
  zone: "Time zone", parameter: "What was measured", value: "Result", limit: "Detection limit", flag: "Flag of a result",
  status: "Status of the row", unused: "Not used",
};
export const DATE_ORDERS = [["dmy", "Day, month, year"], ["mdy", "Month, day, year"], ["ymd", "Year, month, day"], ["era", "Japanese era"]];
const PLAINER = new Map([...DATE_ORDERS.map(([order, words]) => [`date_order=${order}`, words]), ["decimal=.", "Decimal point"], ["decimal=,", "Decimal comma"]]);
const sentence = (text) => text[0].toUpperCase() + text.slice(1);
export const roleName = (role) => ROLES[role] ?? sentence(role.replaceAll("_", " "));
const letterOf = (column) => (column < 26 ? "" : letterOf(Math.floor(column / 26) - 1)) + String.fromCharCode(65 + (column % 26));

export function questions({ account, problem }, answer) {
  if (!account?.questions?.length) return problem && noticeBox(problem);
  // A choice with no value leads to the field that takes one.
  const choose = (settings) => (settings.every((each) => each.includes("=")) ? answer(settings) : reveal(fieldOf(settings[0])));
  return account.questions.map(({ message, choices }) => notice("warning", el("p", {}, message.replace(/ Choose: .*$/s, "")),
    el("div", { class: "actions" }, choices.map(({ label, settings }) => button(PLAINER.get(settings.join()) ?? sentence(label), () => choose(settings))))));
}

function roleChoice(roles, name, key, { role, reason }, answer) {
  const choices = [...(roles.includes(role) ? [] : [["", role ? roleName(role) : "Not known"]]), ...roles.map((each) => [each, roleName(each)])];
  const onchange = ({ target }) => target.value && answer([`roles=${key}=${target.value}`]);
  return [select(choices, role, { "aria-label": `Role of ${name}`, onchange }), reason && el("p", { class: "muted" }, reason)];
}

function grid(sheet, { roles, questions: asked }, answer) {
  const width = Math.max(...sheet.preview.map(({ cells }) => cells.length)), letters = Array.from({ length: width }, (_, at) => letterOf(at));
  const doubted = new Set(asked.filter((each) => each.sheet === sheet.name).map(({ cell }) => cell));
  const blocks = sheet.blocks.map((block) => {
    const [first, last] = block.range.match(/\d+/g).map(Number);
    return { ...block, first, last, columnAt: new Map(block.columns.map((column) => [column.letter, column])) };
  });
  const roleRow = ({ columnAt }) => el("tr", { class: "roles" }, el("th", { scope: "row" }, "Role"), letters.map((letter) => {
    const column = columnAt.get(letter);
    return el("td", { class: column?.role === "unused" ? "unused" : null }, column && roleChoice(roles, column.header || `column ${letter}`, column.key, column, answer));
  }), el("td"));
  const rows = sheet.preview.map(({ line, cells }, row) => {
    const own = blocks.filter(({ first, last }) => first <= line && line <= last), isHeader = own.some(({ header_lines }) => header_lines.includes(line));
    const why = own.flatMap(({ unused_rows }) => unused_rows).filter(({ lines }) => lines.some(([from, to]) => from <= line && line <= to)).map(({ reason }) => reason);
    const isUsed = (letter) => own.some(({ reason, columnAt }) => !reason && (columnAt.get(letter)?.role ?? "unused") !== "unused");
    return [
      row > 0 && line > sheet.preview[row - 1].line + 2 && el("tr", {}, el("th", {}, "…")),
      own.filter(({ header_lines, first }) => (header_lines[0] ?? first) === line).map(roleRow),
      el("tr", { class: isHeader ? "header" : why.length ? "left-out" : null }, el("th", { scope: "row" }, line),
        letters.map((letter, at) => el("td", { class: doubted.has(letter + line) ? "doubted" : isUsed(letter) ? null : "unused" }, cells[at])),
        el("td", { class: "why" }, [...why, ...own.filter(({ reason }) => reason && isHeader).map(({ reason }) => reason)].join("; "))),
    ];
  });
  return el("div", { class: "scroll sheet", tabindex: 0, role: "group", "aria-label": `Sheet ${sheet.name ?? ""}`.trim() },
    el("table", {}, el("thead", {}, el("tr", {}, el("td"), letters.map((letter) => el("th", { scope: "col" }, letter)), el("td"))), el("tbody", {}, rows)));
}

export function sheets(account, answer) {
  const all = account?.sheets ?? [], asked = account?.questions?.[0]?.sheet;
  const first = all.find(({ name }) => name === asked) ?? all.find(({ reason }) => !reason) ?? all[0];
  return all.map((sheet) => {
    const title = `Sheet “${sheet.name}”${sheet.reason && `: not read, ${sheet.reason}`}`;
    if (!sheet.preview.length) return el("p", { class: "muted" }, title);
    const named = [...new Map(sheet.blocks.flatMap(({ parameters }) => parameters).map((each) => [each.name, each])).values()];
    const parts = [
      grid(sheet, account, answer),
      sheet.lines > sheet.preview.at(-1).line && el("p", { class: "muted" }, `${sheet.preview.length} of ${countOf(sheet.lines, "line")} are shown.`),
      named.length > 0 && table("What was measured", [["In the table", ({ name }) => name], ["Read as", (each) => roleChoice(account.roles, each.name, each.name, each, answer)]], named),
    ];
    return all.length > 1 ? Object.assign(more(title, parts), { open: sheet === first }) : parts;
  });
}
