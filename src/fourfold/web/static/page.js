// The page: it sends a form's values, and shows what comes back. All markup that it inserts was escaped by the server.

import { accept, all, element, fieldNamed, fillLists, paste, restore, showWhatApplies, valuesOf } from "./form.js";
import { messages, upload } from "./server.js";

const PAUSE_IN_TYPING = 150; // milliseconds
const LONG_WORK = 500;
const $ = (id) => document.getElementById(id);
const forms = all(document, "form");
const files = new Map(); // for each form, its upload and the preview of that
let form = forms[0];
let work = new AbortController();
let waiting;

const usesFile = () => form.elements.source?.value === "file";
const waitsForButton = () => !form.querySelector(".main").hidden;

function clearMessages() {
  for (const node of all(form, ".error")) node.replaceChildren();
  for (const node of all(form, "[aria-invalid]")) node.removeAttribute("aria-invalid");
  $("prompt").replaceChildren();
}

function prompt(text) {
  clearMessages();
  $("answer").hidden = true;
  $("prompt").textContent = text;
}

function showError({ error, field: name }) {
  prompt("There is no result until the message beside the form is answered.");
  const field = fieldNamed(form, name);
  const place = field?.querySelector(".error") ?? form.querySelector(".error.general");
  place.innerHTML = error;
  field?.querySelector("input, select, textarea")?.setAttribute("aria-invalid", "true");
  const folded = place.closest("details");
  if (folded) folded.open = true;
  $("spoken").textContent = place.textContent;
  place.scrollIntoView({ block: "nearest" });
}

function showPreview() {
  const preview = usesFile() && files.get(form)?.preview;
  $("preview").hidden = !preview;
  if (!preview) return;
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  $("preview").querySelector("table").replaceChildren(
    element("thead", {}, row("th", preview.header)),
    element("tbody", {}, ...preview.rows.map((cells) => row("td", cells))),
  );
}

function showResult({ html, finding, data, command, python }) {
  clearMessages();
  $("result").innerHTML = html;
  $("data").textContent = data;
  $("saved").hidden = !data;
  $("command").textContent = command;
  $("python").textContent = python;
  $("spoken").textContent = finding;
  $("figures").replaceChildren();
  for (const button of all($("downloads"), "[value=png], [value=svg]")) button.hidden = true;
  for (const table of all($("result"), ".grid")) table.tabIndex = table.scrollWidth > table.clientWidth ? 0 : -1;
  $("bookmark").hidden = usesFile();
  $("answer").hidden = false;
  $("answer").ariaBusy = "false";
  if (waitsForButton()) $("result").firstElementChild.firstElementChild?.scrollIntoView({ block: "nearest" });
}

function showFigure({ figure, caption }) {
  const image = element("img", { src: `data:image/svg+xml;base64,${figure}`, alt: caption });
  $("figures").append(element("figure", {}, image, element("figcaption", { ariaHidden: "true" }, caption)));
  for (const button of all($("downloads"), "button")) button.hidden = false;
}

function save({ download, name }) {
  const bytes = Uint8Array.from(atob(download), (letter) => letter.charCodeAt(0));
  const link = element("a", { href: URL.createObjectURL(new Blob([bytes])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function show(message) {
  if (message.preview) {
    files.get(form).preview = message.preview;
    refresh();
  } else if (message.working) {
    $("doing").textContent = `Working: ${message.working}`;
    $("progress").firstElementChild.value = message.share;
  } else if (message.prompt) prompt(new DOMParser().parseFromString(message.prompt, "text/html").body.textContent);
  else if (message.error) showError(message);
  else if (message.html) showResult(message);
  else if (message.figure) showFigure(message);
  else if (message.download) save(message);
}

function stop() {
  clearTimeout(waiting);
  work.abort();
  $("progress").hidden = true;
  return (work = new AbortController()).signal;
}

// Run one piece of work in place of any other, with a bar and a way to cancel once it proves long.
async function run(task, signal = stop()) {
  $("doing").textContent = "Working";
  $("progress").firstElementChild.removeAttribute("value");
  const timer = setTimeout(() => ($("progress").hidden = signal.aborted && $("progress").hidden), LONG_WORK);
  try {
    await task(signal);
  } catch (error) {
    if (!signal.aborted) showError({ error: element("p", {}, error.message).innerHTML });
  } finally {
    clearTimeout(timer);
    if (!signal.aborted) $("progress").hidden = true;
  }
}

async function ask(signal, download = "") {
  const { token, name } = files.get(form) ?? {};
  const request = { form: form.dataset.form, values: valuesOf(form), upload: token, name, download };
  for await (const message of messages({ ...request, narrow: innerWidth < 545 }, signal)) show(message);
}

function refresh() {
  showWhatApplies(form);
  fillLists(form, files.get(form)?.preview?.columns ?? []);
  showPreview();
}

// A result never stays on show as if it belonged to values that have changed.
function changed(pause = 0) {
  refresh();
  stop();
  const { source, ...values } = valuesOf(form);
  const pairs = Object.entries(values).flatMap(([name, texts]) => texts.map((text) => [name, text]));
  const address = usesFile() ? "" : String(new URLSearchParams(pairs));
  history.replaceState(null, "", `#${form.dataset.form}${address && "?"}${address}`);
  $("answer").ariaBusy = "true";
  if (waitsForButton()) prompt(`Fill in the form, then press “${form.querySelector(".main").textContent}”.`);
  else if (!usesFile() && !["a", "b", "c", "d", "studies"].some((name) => values[name])) prompt("The result appears here as you type.");
  else waiting = setTimeout(() => run(ask), pause);
}

function useFile(file, name = file.name) {
  const own = form;
  run(async (signal) => {
    files.set(own, { token: await upload(file, signal), name });
    own.elements.source.value = "file";
    own.querySelector(".file-name").textContent = name;
    own.querySelector(".answers").replaceChildren();
    for (const control of all(own, "[name=sheet], [name=lines]")) control.value = "";
    // The lists come first, so that a column of the file before is not asked of this one.
    showWhatApplies(own);
    for await (const message of messages({ form: own.dataset.form, values: { source: ["file"] }, upload: files.get(own).token }, signal)) {
      if (message.preview) files.get(own).preview = message.preview;
      break;
    }
    changed();
  });
}

function open() {
  const [name, query] = location.hash.slice(1).split(/\?(.*)/s);
  form = forms.find((each) => each.dataset.form === name) ?? forms[0];
  for (const each of forms) each.hidden = each !== form;
  for (const link of all(document, "nav a")) {
    link.ariaCurrent = link.hash === `#${form.dataset.form}` ? "page" : null;
    if (link.ariaCurrent) document.title = `${link.textContent} · fourfold`;
  }
  if (query) {
    restore(form, new URLSearchParams(query));
    if (form.elements.source) form.elements.source.value = "typed";
  }
  $("answer").hidden = true;
  changed();
  if (query && waitsForButton()) run(ask);
}

addEventListener("hashchange", open);
document.addEventListener("input", ({ target }) => {
  if (target.type === "file") return;
  if (["outcome", "exposure", "first", "test", "gold"].includes(target.name)) {
    const sides = all(form, `[data-type=levels][data-of~=${target.name}]`).map((field) => field.dataset.name);
    for (const answer of all(form, "[name=answer]")) if (sides.includes(answer.value.split("=")[0])) answer.parentElement.remove();
  }
  changed(PAUSE_IN_TYPING);
});
document.addEventListener("change", ({ target }) => {
  if (target.type !== "file" || !target.files.length) return;
  useFile(target.files[0]);
  target.value = "";
});
document.addEventListener("submit", (event) => {
  event.preventDefault();
  if (waitsForButton()) prompt("");
  run(ask);
});
document.addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text/plain");
  if (!event.target.closest?.(".cells") || !/\s|;/.test(text.trim())) return;
  event.preventDefault();
  if (paste(form, event.target, text)) changed();
  else if (/\p{L}/u.test(text) && text.trim().includes("\n")) useFile(new Blob([text]), "pasted.txt"); // its labels say which cell is which
  else showError({ error: "Paste just the four counts; or the table with its labels, which may then have totals." });
});
document.addEventListener("click", ({ target }) => {
  if (target.matches("#downloads button") && $("answer").ariaBusy !== "true") return run((signal) => ask(signal, target.value), work.signal);
  if (target.id === "cancel") {
    stop();
    if ($("answer").hidden || $("answer").ariaBusy === "true") prompt("Cancelled.");
    return;
  }
  if (target.matches("button.choice")) accept(form, JSON.parse(target.dataset.answers), target.textContent);
  else if (target.matches(".undo")) target.parentElement.remove();
  else if (target.matches("button.typed")) {
    form.elements.source.value = "typed";
    form.querySelector(".answers").replaceChildren();
  } else return;
  changed();
  // The button is gone, so the keyboard needs another place.
  (all(form, ".undo").pop() ?? all(form, "input, select, textarea").find((control) => control.offsetParent))?.focus();
});
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop" && form.elements.source && event.dataTransfer.files.length) useFile(event.dataTransfer.files[0]);
  });
}

open();
form.querySelector(".cells input")?.focus();
