// The browser holds all that the user has set. It sends each form as one numbered state, greys whatever
// answers an earlier one, and sends them all again to carry on after a lost connection.
"use strict";
const forms = {}; // by name, the function that gives a form's values
const serials = {};
const timers = {};
const greying = document.head.appendChild(document.createElement("style"));
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);
const { server, start } = byId("connection").dataset;
let connected = false;

function say(id, text) {
  Object.assign(byId(id), { textContent: text, hidden: !text });
}

function outdate(form) {
  serials[form] = (serials[form] ?? 0) + 1;
  const stale = Object.entries(serials).map(([name, at]) => `[data-answers=${name}]:not([data-serial="${at}"])`);
  greying.textContent = `${stale} { opacity: .4; filter: grayscale(1); } :is(${stale}) .tools { visibility: hidden; }`;
}

// The first change goes at once. While a slider is dragged, the rest go a few times a second.
function send(form) {
  if (timers[form]) return;
  const serial = serials[form];
  if (connected) Shiny.setInputValue(form, { serial, values: forms[form]() });
  document.dispatchEvent(new Event(`sent:${form}`));
  timers[form] = setTimeout(() => {
    timers[form] = null;
    if (serials[form] !== serial) send(form);
  }, 150);
}

function changed(form) {
  outdate(form);
  send(form);
}

$(document).on("shiny:sessioninitialized", () => {
  connected = true;
  say("connection", "");
  Object.keys(forms).forEach(changed);
});

$(document).on("shiny:connected", ({ socket }) => {
  socket.addEventListener("close", ({ code }) => {
    connected = false;
    Object.keys(forms).forEach(outdate);
    const SERVER_IS_ENDING = 1012;
    say(
      "connection",
      code === SERVER_IS_ENDING
        ? "bench explore has ended, so nothing here is current. The design is kept in this page's address."
        : "The connection is lost, so nothing here is current. The page carries on when bench explore answers again.",
    );
  });
});

// A server that was started anew may have other controls and tests, so its page is loaded afresh.
async function stayConnected() {
  if (Shiny.shinyapp && !Shiny.shinyapp.isConnected()) {
    const answer = await fetch("server", { signal: AbortSignal.timeout(10_000) }).catch(() => null);
    const identity = answer?.ok && (await answer.text().catch(() => null));
    if (identity === server) Shiny.shinyapp.reconnect();
    else if (identity) return location.reload();
  }
  setTimeout(stayConnected, 1000);
}
setTimeout(stayConnected, 1000);
