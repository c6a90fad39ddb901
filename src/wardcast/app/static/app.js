// The server draws every page. This sends files and forms, shows progress, and redraws.
"use strict";

const words = document.body.dataset;
const byId = (id) => document.getElementById(id);
let study = location.pathname.match(/^\/study\/[^/]+/)?.[0];
// Each action takes a turn; an earlier one that is still waiting then gives up.
let turn = 0;
let sending = null;
let pendingRead = null;
// Arrow keys pass through a menu's entries one by one, so a choice by keyboard awaits confirmation.
let byKeyboard = false;
let unconfirmed = null;
// What was typed since the form was last sent, so that redrawing cannot lose it.
const unsent = new Map();

class Refusal extends Error {}

async function request(address, options) {
  const response = await fetch(address, options);
  if (response.status === 404) location.reload();
  if (!response.ok) throw new Refusal(response.status === 413 ? words.tooLarge : words.lost);
  return response;
}

function post(action) {
  clearTimeout(pendingRead);
  unsent.clear();
  unconfirmed = null;
  const form = byId("form");
  const body = new URLSearchParams();
  for (const [name, value] of form ? new FormData(form) : []) body.append(name, value);
  return request(`${study}/do/${action}`, { method: "POST", body });
}

function showWork(task, done, total) {
  byId("work").hidden = !task;
  if (byId("task").textContent !== (task || "")) byId("task").textContent = task || "";
  const bar = document.querySelector("#work progress");
  if (total > 1) Object.assign(bar, { max: total, value: done });
  else bar.removeAttribute("value");
}

async function attempt(steps) {
  const mine = ++turn;
  byId("trouble").hidden = true;
  showWork(words.working);
  try {
    await steps(() => mine === turn);
  } catch (error) {
    if (error.name !== "AbortError") {
      byId("trouble").textContent = error instanceof Refusal ? error.message : words.lost;
      byId("trouble").hidden = false;
    }
  }
  if (mine === turn) showWork(null);
}

async function follow(isCurrent, reveal) {
  let status;
  do {
    status = await (await request(`${study}/status`)).json();
    if (!isCurrent()) return;
    if (status.task) showWork(status.task, status.done, status.total);
  } while (status.busy);
  if (status.next !== location.pathname) return location.assign(status.next);
  const html = await (await request(status.next)).text();
  if (isCurrent()) redraw(html, reveal);
}

function redraw(html, reveal) {
  const focused = document.activeElement;
  const opened = [...document.querySelectorAll("details[open]")].map((each) => each.id);
  const page = new DOMParser().parseFromString(html, "text/html");
  for (const part of ["header.top", "main"]) document.querySelector(part).replaceWith(page.querySelector(part));
  for (const id of opened) byId(id)?.setAttribute("open", "");
  for (const control of byId("form")?.elements ?? []) {
    const old = unsent.get(control.name);
    if (old?.type === control.type) Object.assign(control, { value: old.value, checked: old.checked });
  }
  const news = reveal && (document.querySelector("main .problem") ?? byId("answer"));
  const again = byId(focused?.id);
  if (news) {
    news.focus({ preventScroll: true });
    news.scrollIntoView({ block: news.offsetHeight > innerHeight / 2 ? "start" : "center" });
  } else if (again) {
    again.focus({ preventScroll: true });
    if (again.type === "text") again.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
}

function act(action, reveal) {
  return attempt(async (isCurrent) => {
    await post(action);
    await follow(isCurrent, reveal);
  });
}

function send(files, place) {
  if (!files.length) return;
  attempt(async (isCurrent) => {
    if (files.some((file) => file.size > Number(words.mostBytes))) throw new Refusal(words.tooLarge);
    showWork(words.sending);
    const { signal } = (sending = new AbortController());
    const { question, slot = "" } = place?.dataset ?? {};
    if (question) {
      const begun = await request(`/begin/${question}`, { method: "POST", signal });
      study = new URL(begun.url).pathname.replace(/\/data$/, "");
    } else await post("keep");
    // The main table is the largest, and takes the first place.
    for (const file of files.sort((one, other) => other.size - one.size)) {
      const query = new URLSearchParams({ name: file.name, slot: files.length > 1 ? "" : slot });
      await request(`${study}/file?${query}`, { method: "PUT", body: file, signal });
    }
    await request(`${study}/do/read`, { method: "POST" });
    await follow(isCurrent, true);
  });
}

function revealTarget() {
  const target = byId(location.hash.slice(1));
  target?.closest("details")?.setAttribute("open", "");
  target?.scrollIntoView();
  target?.querySelector("input, select")?.focus();
}

document.addEventListener("submit", (event) => {
  const action = event.target.dataset.action;
  if (!action) return;
  event.preventDefault();
  // A date typed in part would otherwise be sent as a blank.
  if (event.target.reportValidity()) act(action, true);
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button?.dataset.action) act(button.dataset.action, false);
  else if (button?.id === "print") print();
  else if (button?.id === "cancel") {
    sending?.abort();
    if (study) request(`${study}/do/cancel`, { method: "POST" }).catch(() => showWork(null));
  } else if (button?.id === "add-unit") {
    const row = document.querySelector("fieldset.unit[hidden]");
    row?.removeAttribute("hidden");
    row?.querySelector("input").focus();
  } else if (button?.dataset.language) {
    attempt(async () => {
      if (byId("form")) await post("keep");
      await request(`/language/${button.dataset.language}`, { method: "POST" });
      location.reload();
    });
  } else if (event.target.closest("a")?.hash) setTimeout(revealTarget);
});

document.addEventListener("input", ({ target }) => target.name && unsent.set(target.name, target));

document.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    send([...target.files], target.closest("[data-drop]"));
    target.value = "";
  } else if ("read" in target.dataset) {
    clearTimeout(pendingRead);
    if (byKeyboard && target.tagName === "SELECT") {
      unconfirmed = target;
      target.closest("fieldset")?.querySelector(".apply")?.removeAttribute("hidden");
    } else pendingRead = setTimeout(() => act("read", false), 400);
  }
});

document.addEventListener("pointerdown", () => (byKeyboard = false));
document.addEventListener("keydown", (event) => {
  byKeyboard = event.key !== "Enter" && event.key !== "Tab";
  if (event.key === "Enter" && event.target === unconfirmed) {
    event.preventDefault();
    act("read", false);
  }
});

for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const place = event.target.closest?.("[data-drop]") ?? document.querySelector("[data-drop=page]");
    document.querySelector(".dropping")?.classList.remove("dropping");
    if (kind === "dragover") place?.classList.add("dropping");
    if (kind === "drop" && (place || document.querySelector("[data-slot]"))) {
      send([...event.dataTransfer.files], place);
    }
  });
}

// The server erases the files of a page that has stopped asking.
if (study) setInterval(() => fetch(`${study}/status`).catch(() => {}), 60_000);
if ("busy" in document.querySelector("main").dataset) attempt((isCurrent) => follow(isCurrent, true));
revealTarget();
