// A form's fields: their values, which of them show, and the lists that come from a file.

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const all = (parent, selector) => [...parent.querySelectorAll(selector)];
const isShown = (node) => !node.closest("[hidden]:not(form)");
export const fieldNamed = (form, name) => all(form, ".field").find((f) => f.dataset.name === name && isShown(f));

// Each shown field's texts, by its name.
export function valuesOf(form) {
  const values = {};
  for (const control of all(form, "[name]")) {
    if (isShown(control) && control.value.trim() && (control.type !== "checkbox" || control.checked)) {
      (values[control.name] ??= []).push(control.value);
    }
  }
  if (values.cut && fieldNamed(form, "cut").dataset.type === "cuts") {
    const ticked = (group) => all(group, "input").filter((i) => i.checked || (i.type === "text" && i.value.trim()));
    const points = (group) => ticked(group).flatMap((i) => i.value.split(/[;\s]+|,/)).filter(Boolean).sort((x, y) => x - y);
    const groups = all(fieldNamed(form, "cut"), "[data-column]").filter((group) => ticked(group).length);
    values.cut = groups.map((group) => `${group.dataset.column}=${points(group)}`);
  }
  return values;
}

export function restore(form, parameters) {
  form.reset();
  for (const control of all(form, "[name]:not([type=hidden])")) {
    if (control.type === "checkbox") control.checked = parameters.has(control.name);
    else if (parameters.has(control.name)) control.value = parameters.get(control.name);
    const folded = parameters.has(control.name) && control.closest("details");
    if (folded) folded.open = true;
  }
  form.querySelector(".answers").replaceChildren();
  for (const answer of parameters.getAll("answer")) remember(form, [answer], answer.replace("=", ": "));
}

// In the order of the page, since a field that is hidden counts as empty for those after it.
export function showWhatApplies(form) {
  const valueOf = (name) => valuesOf(form)[name]?.[0] ?? "";
  for (const node of all(form, "[data-when]")) {
    node.hidden = !Object.entries(JSON.parse(node.dataset.when)).every(([name, allowed]) => allowed.includes(valueOf(name)));
  }
  const measure = valueOf("measure") || valueOf("of");
  for (const option of all(form, "option[data-measures]")) {
    const own = option.dataset.measures;
    option.hidden = option.disabled = Boolean(own && measure && !option.selected && !own.split(" ").includes(measure));
  }
}

function ticks(name, items, other) {
  const boxes = items.map(([value, label]) => element("label", {}, element("input", { type: "checkbox", name, value }), ` ${label}`));
  const typed = other ? [element("input", { type: "text", name, placeholder: other, ariaLabel: other })] : [];
  return [...boxes, ...typed];
}

function listFor(field, columns, chosen) {
  const { name, type } = field.dataset;
  const same = (texts) => texts.map((text) => [text, text]);
  if (type === "columns") return ticks(name, same(columns.map((column) => column.name)));
  if (type === "levels") {
    if (chosen.length !== 1) return [];
    const { levels, cuts } = chosen[0];
    const above = ["case", "exposed", "diseased", "positive"].includes(name) && levels.length > 6 ? cuts : [];
    const items = above.length ? above.map((cut) => [`>=${cut}`, `${cut} or more`]) : levels;
    return ticks(name, items, "Another, or a comparison such as >=65");
  }
  return chosen.filter((column) => column.cuts.length).map((column) => {
    const group = element("div", { className: "points", role: "group", ariaLabel: `Cut-points of ${column.name}` });
    group.dataset.column = column.name;
    group.append(element("strong", {}, column.name), ...ticks(name, same(column.cuts), "Others, such as 45, 65"));
    return group;
  });
}

// Fill the lists from the file's columns. What was chosen stays chosen, as long as it is on offer.
export function fillLists(form, columns) {
  for (const field of all(form, ".field")) {
    const { type, of } = field.dataset;
    const isList = field.tagName === "FIELDSET";
    if (type !== "column" && !isList) continue;
    const named = (of ?? "").split(" ").flatMap((name) => valuesOf(form)[name] ?? []);
    const chosen = columns.filter((column) => named.includes(column.name));
    const key = JSON.stringify(of ? chosen : columns.map((column) => column.name));
    if (field.dataset.key === key) continue;
    field.dataset.key = key;
    if (isList) {
      const identity = (input) => `${input.closest("[data-column]")?.dataset.column}/${input.value}`;
      const ticked = type === "levels" ? [] : all(field, ":checked").map(identity);
      field.querySelector(".items").replaceChildren(...listFor(field, columns, chosen));
      for (const box of all(field, "[type=checkbox]")) box.checked = ticked.includes(identity(box));
    } else {
      const select = field.querySelector("select");
      const before = select.value;
      select.replaceChildren(new Option("", ""), ...columns.map(({ name }) => new Option(name, name)));
      select.value = columns.some(({ name }) => name === before) ? before : "";
    }
  }
}

function remember(form, answers, label) {
  const hidden = answers.map((value) => element("input", { type: "hidden", name: "answer", value }));
  const undo = element("button", { type: "button", className: "undo", ariaLabel: `Take back: ${label}` }, `${label} ✕`);
  form.querySelector(".answers").append(element("li", {}, undo, ...hidden));
}

// An answer goes into its own field, if that takes one value; otherwise it is listed, and can be taken back.
export function accept(form, answers, label) {
  const [flag, value] = answers[0].split(/=(.*)/s);
  const isSingle = answers.length === 1 && ["sheet", "lines", "count", "design", "decimal", "good", "per", "smr"].includes(flag);
  const control = isSingle && fieldNamed(form, flag)?.querySelector("input, select");
  if (!control || (control.options && ![...control.options].some((option) => option.value === value))) {
    return remember(form, answers, label);
  }
  if (control.type === "checkbox") control.checked = true;
  else control.value = value;
  const folded = control.closest("details");
  if (folded) folded.open = true;
}

// Cells from a spreadsheet, put into the grid from the cell `first`. Returns whether they were bare numbers that fit.
export function paste(form, first, text) {
  const cells = all(form, ".cells input");
  const rows = text.trim().split(/\r?\n|\r/).map((row) => row.trim().split(/[\t\n]/.test(text.trim()) && row.includes("\t") ? "\t" : /;\s*|,\s+|\s+/));
  const numbers = rows.flat().map((cell) => cell.trim());
  const start = numbers.length === 4 ? 0 : cells.indexOf(first);
  const step = numbers.length === 2 && rows.length === 2 ? 2 : 1;
  const fits = numbers.length === 4 || (numbers.length === 2 && (step === 2 ? start < 2 : start % 2 === 0));
  if (!fits || !numbers.every((cell) => /^[\d.,]+$/.test(cell))) return false;
  numbers.forEach((number, i) => (cells[start + i * step].value = number));
  return true;
}
