// The tab "Your trial": the file, and the options that were chosen for that file and no other.
"use strict";
const noFile = () => ({ file: null, name: "", chosen: {} });
const remembered = `trial ${server}`;
let trial = JSON.parse(sessionStorage.getItem(remembered)) ?? noFile();
let uploading = null;
let typing = null;

forms.reading = () => trial;
document.addEventListener("sent:reading", () => sessionStorage.setItem(remembered, JSON.stringify(trial)));
say("file-name", trial.name);

const showTab = (name) => document.querySelector(`.nav [data-value="${name}"]`).click();
$(".nav").on("shown.bs.tab", ({ target }) => sessionStorage.setItem("tab", target.dataset.value));
if (trial.file && sessionStorage.getItem("tab") === "Your trial") showTab("Your trial");

async function upload(files) {
  const [file, limit] = [files[0], Number(byId("upload").dataset.limit)];
  if (files.length > 1) return say("upload-refusal", "Drop one file at a time.");
  if (file.size > limit) return say("upload-refusal", `${file.name} is over the limit of ${limit / 2 ** 20} MB.`);
  const query = new URLSearchParams({ name: file.name, replaces: trial.file ?? "" });
  uploading?.abort();
  const { signal } = (uploading = new AbortController());
  trial = noFile();
  byId("options").replaceChildren();
  say("upload-refusal", "");
  say("file-name", `Loading ${file.name}`);
  changed("reading");
  let refusal = `${file.name} could not be loaded. Check that it is a file and that bench explore is running.`;
  try {
    const answer = await fetch(`upload?${query}`, { method: "POST", body: file, signal });
    const text = await answer.text();
    if (answer.ok) [trial, refusal] = [{ file: text, name: file.name, chosen: {} }, ""];
    else refusal = text;
  } catch {
    if (signal.aborted) return;
  }
  say("upload-refusal", refusal);
  say("file-name", trial.name);
  changed("reading");
}

byId("upload").addEventListener("change", ({ target }) => {
  if (target.files.length) upload([...target.files]);
  target.value = ""; // so that the same file can be chosen again
});

// A file may be dropped anywhere. Left to itself, the browser would leave the page to show it.
// A sheet covers the page meanwhile, since a drop is lost if the figures under it are redrawn.
for (const type of ["dragleave", "pointermove"]) byId("drop").addEventListener(type, () => (byId("drop").hidden = true));
for (const type of ["dragenter", "dragover", "drop"]) {
  window.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    byId("drop").hidden = type === "drop";
    if (type !== "drop" || !event.dataTransfer.files.length) return;
    showTab("Your trial");
    upload([...event.dataTransfer.files]);
  });
}

// Each option is a list of texts. A menu beside an entry adds to it, as in stage:factor.
function entries(field) {
  const found = all("[name]", field)
    .filter((each) => (each.type === "checkbox" ? each.checked : true))
    .map((each) => each.value + (each.closest(".entry")?.querySelector("select")?.value ?? ""));
  const ifEmpty = field.querySelector("[data-if-empty]")?.dataset.ifEmpty;
  return !found.length && ifEmpty ? [ifEmpty] : found;
}

byId("options").addEventListener("input", ({ target }) => {
  const field = target.closest("[data-option]");
  trial.chosen[field.dataset.option] = entries(field);
  outdate("reading");
  clearTimeout(typing);
  if (target.type === "text") typing = setTimeout(send, 600, "reading");
  else send("reading");
});

byId("trial").addEventListener("click", ({ target }) => {
  if (!target.matches("[data-hint]")) return;
  trial.chosen = JSON.parse(target.dataset.hint);
  changed("reading");
});

// Makes `old` look like `fresh`. Nodes are kept, so that the caret, a scroll position and an open menu stay.
function update(old, fresh) {
  if (old.nodeName !== fresh.nodeName) return old.replaceWith(fresh);
  if (old.nodeType === Node.TEXT_NODE) return void (old.data = fresh.data);
  if (!old.hasAttribute("data-folded")) fresh.removeAttribute("data-folded"); // what has come out stays out
  const { value, checked } = fresh;
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  updateChildren(old, fresh);
  if (old.type === "checkbox") old.checked = checked;
  else if (old.matches("input, select") && old.value !== value) old.value = value;
}

function updateChildren(old, fresh) {
  const [olds, news] = [old, fresh].map((each) => [...each.childNodes].filter((node) => node.data?.trim() !== ""));
  news.forEach((node, at) => (olds[at] ? update(olds[at], node) : old.append(node)));
  for (const node of olds.slice(news.length)) node.remove();
}

// Menus that answer an earlier state would undo the latest choice, or be those of the last file.
$("#menus").on("shiny:value", (event) => {
  event.preventDefault();
  const fresh = Object.assign(document.createElement("div"), { innerHTML: event.value.html }).firstElementChild;
  if (Number(fresh.dataset.serial) === serials.reading) updateChildren(byId("options"), fresh);
});
