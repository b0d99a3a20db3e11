// The Design tab: its controls, the address that keeps them, and the questions about the design.
"use strict";
const controls = all(".control [name]:enabled");
const testBoxes = all("[name=tests]");
const kept = [...controls, byId("power"), byId("solve")];
let question = null;

forms.design = () => ({
  ...Object.fromEntries(controls.map((each) => [each.name, each.type === "number" ? each.valueAsNumber : each.value])),
  tests: testBoxes.filter((box) => box.checked).map((box) => box.value),
});
forms.question = () => question;

function ask(asked) {
  question = asked;
  changed("question");
}

function hideUnused() {
  for (const control of all("[data-unused-at]")) {
    const [other, ...at] = control.dataset.unusedAt.split(" ");
    const field = byId(`design-${other}`);
    // A hazard ratio keeps its place, so that the slider being dragged does not jump.
    const unused = at.includes(field.type === "number" ? String(field.valueAsNumber) : field.value);
    if (field.type === "number") control.classList.toggle("unused", unused);
    else control.hidden = unused;
  }
}

// Returns whether the field can take the value.
function set(field, value) {
  if (field.options && ![...field.options].some((each) => each.value === value && !each.disabled)) return false;
  field.value = value;
  const slider = field.closest(".control")?.querySelector("[type=range]");
  if (slider && field.value) slider.value = field.value;
  return field.value === String(value);
}

// The address has every control, so that it means the same whatever the server started from.
function address() {
  const pairs = kept.map((field) => [field.name, field.value]);
  const ticked = forms.design().tests.map((test) => ["test", test]);
  return `#${new URLSearchParams([...pairs, ...ticked, ["start", start]])}`;
}
const atFirst = address();
let shown = atFirst;

// One use of a control, such as a whole drag, is one step for Back.
let newStep = true;
function keepInAddress() {
  if (address() === shown) return;
  shown = address();
  history[newStep ? "pushState" : "replaceState"](null, "", shown);
  newStep = false;
}
document.addEventListener("sent:design", keepInAddress);
for (const type of ["pointerdown", "focusin"]) {
  document.addEventListener(type, () => {
    keepInAddress();
    newStep = true;
  });
}

function followAddress() {
  const [given, first] = [location.hash, atFirst].map((hash) => new URLSearchParams(hash.slice(1)));
  const tests = (given.has("test") || given.has("start") ? given : first).getAll("test");
  const left = tests.filter((test) => !testBoxes.some((box) => box.value === test));
  for (const box of testBoxes) box.checked = tests.includes(box.value);
  for (const field of kept) set(field, first.get(field.name));
  for (const [name, value] of given) {
    const field = kept.find((each) => each.name === name);
    if (field ? !set(field, value) : !["test", "start"].includes(name)) left.push(`${name}=${value}`);
  }
  const remarks = [];
  if (given.has("start") && given.get("start") !== start) {
    remarks.push(
      "This address was made when bench explore had started from another scenario. The controls are as it says. " +
        "What they do not cover, such as strata or interim looks, is that of the present scenario.",
    );
  }
  if (left.length) remarks.push(`This page does not offer ${left.join(", ")}, which its address asks for.`);
  say("address", remarks.join(" "));
  shown = address();
  newStep = true;
  hideUnused();
}
followAddress();
window.addEventListener("popstate", () => {
  followAddress();
  changed("design");
  ask(null);
});

document.addEventListener("input", ({ target }) => {
  if (target.matches("select, [type=checkbox]")) newStep = true;
  if (target.matches("#power, #solve")) {
    keepInAddress();
    if (question?.kind === "size") ask(null);
  }
  if (!target.closest("[data-form=design]")) return;
  const [box, slider] = all("input", target.closest(".control") ?? target);
  if (target === slider) box.value = slider.value;
  else if (slider && box.value) slider.value = box.value;
  hideUnused();
  changed("design");
  if (question) ask(null);
});

// The size that is applied answers the new design too, so it stays on the page.
function apply(button) {
  for (const [key, value] of Object.entries(JSON.parse(button.dataset.apply))) set(byId(`design-${key}`), value);
  for (const each of all("[data-apply]")) each.setAttribute("aria-pressed", each === button);
  newStep = true;
  hideUnused();
  changed("design");
}

const testList = document.querySelector(".tests");
document.addEventListener("click", ({ target }) => {
  if (!testList.contains(target)) testList.open = false;
  if (target.matches("[data-apply]")) apply(target);
  if (target.matches("#stop")) ask(null);
  if (target.matches("#size, #choose")) {
    ask({ kind: target.id, design: forms.design(), power: byId("power").value, solve: byId("solve").value });
  }
});
testList.addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  testList.open = false;
  testList.firstElementChild.focus();
});
