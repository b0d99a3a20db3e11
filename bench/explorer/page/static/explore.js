// Sends each form as one numbered state, and greys whatever answers an earlier one.
"use strict";
const serials = { design: 0, reading: 0 };
const timers = {};
const greying = document.head.appendChild(document.createElement("style"));
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function values(form) {
  const found = {};
  for (const field of all(`[data-form=${form}] [name]`)) {
    if (field.type === "checkbox" && field.hasAttribute("value")) {
      found[field.name] ??= [];
      if (field.checked) found[field.name].push(field.value);
    } else {
      found[field.name] = { checkbox: field.checked, number: field.valueAsNumber }[field.type] ?? field.value;
    }
  }
  return found;
}

function outdate(form) {
  serials[form] += 1;
  const stale = Object.entries(serials).map(([name, at]) => `[data-answers=${name}]:not([data-serial="${at}"])`);
  greying.textContent = `${stale} { opacity: .4; filter: grayscale(1); } :is(${stale}) .tools { visibility: hidden; }`;
}

// The first change goes at once. While a slider is dragged, the rest go a few times a second.
function send(form) {
  if (timers[form]) return;
  const serial = serials[form];
  Shiny.setInputValue(form, { serial, values: values(form) });
  timers[form] = setTimeout(() => {
    timers[form] = null;
    if (serials[form] !== serial) send(form);
  }, 150);
}

function hideUnused() {
  for (const control of all("[data-unused-at]")) {
    const [other, ...at] = control.dataset.unusedAt.split(" ");
    const field = document.getElementById(`design-${other}`);
    // A hazard ratio keeps its place, so that the slider being dragged does not jump.
    const unused = at.includes(field.type === "number" ? String(field.valueAsNumber) : field.value);
    if (field.type === "number") control.classList.toggle("unused", unused);
    else control.hidden = unused;
  }
}

document.addEventListener("input", ({ target }) => {
  if (!target.closest("[data-form=design]")) return;
  const [box, slider] = all("input", target.closest(".control") ?? target);
  if (target === slider) box.value = slider.value;
  else if (slider && box.value) slider.value = box.value;
  hideUnused();
  outdate("design");
  send("design");
});

document.addEventListener("change", ({ target }) => {
  if (!target.closest("[data-form=reading]")) return;
  outdate("reading");
  send("reading");
});

// Bound before Shiny's own handler, so that a file that is too large is never sent.
$("#file").on("change", (event) => {
  const file = event.target.files[0];
  const tooLarge = file?.size > Number(event.target.closest("[data-limit]").dataset.limit);
  document.getElementById("too-large").hidden = !tooLarge;
  if (tooLarge) event.stopImmediatePropagation();
  if (tooLarge || !file) return;
  outdate("reading");
  Shiny.setInputValue("reading", { serial: serials.reading, values: null });
});

// A file may be dropped anywhere. Left to itself, the browser would leave the page to show it.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (event.defaultPrevented || !event.dataTransfer.files.length) return;
  event.preventDefault();
  document.querySelector('.nav [data-value="Your trial"]').click();
  $("#file").prop("files", event.dataTransfer.files).trigger("change");
});

// The menus are drawn afresh with each answer; the keyboard stays where it was.
$("#menus").on("shiny:value", () => {
  const [focused, open] = [document.activeElement.id, document.getElementById("more")?.open];
  new MutationObserver((_, observer) => {
    const more = document.getElementById("more");
    if (!more) return;
    observer.disconnect();
    more.open = open;
    document.getElementById(focused)?.focus({ preventScroll: true });
  }).observe(document.getElementById("menus"), { childList: true });
});

const tests = document.querySelector(".tests");
document.addEventListener("click", ({ target }) => tests.contains(target) || (tests.open = false));
tests.addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  tests.open = false;
  tests.firstElementChild.focus();
});

$(document).on("shiny:sessioninitialized", () => {
  hideUnused();
  outdate("design");
  send("design");
  send("reading");
});
$(document).on("shiny:disconnected", () => {
  outdate("design");
  outdate("reading");
  document.getElementById("ended").hidden = false;
});
