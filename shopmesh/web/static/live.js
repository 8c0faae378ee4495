// Keeps a page up to date by fetching it again, and changing only what differs, so that focus,
// open panels and half-typed forms survive. Every page also works without this script.
"use strict";

const main = document.querySelector("main");
const liveButton = document.getElementById("live");
const offline = document.getElementById("offline");
const PATIENCE_MS = 15000;
let paused = false;
let held = [];
let timesShown = 0;

function isEdited(field) {
  if (field.type === "checkbox" || field.type === "radio") return field.checked !== field.defaultChecked;
  if (!field.options) return field.value !== field.defaultValue;
  const options = [...field.options];
  if (field.multiple) return options.some((option) => option.selected !== option.defaultSelected);
  return field.selectedIndex > -1 && field.selectedIndex !== Math.max(0, options.findIndex((option) => option.defaultSelected));
}

// An update leaves an edited form alone, with all else in the nearest element that has an id. So what is
// typed stays beside the words and the hidden fields that it was typed for.
function editedParts() {
  const edited = [...main.querySelectorAll("input, select, textarea")].filter(isEdited);
  return [...new Set(edited.map((field) => (field.form ?? field.parentNode).closest("[id]")))];
}

// Not `node.id`, which for a form is its field of that name.
const idOf = (node) => node.getAttribute?.("id");
const heldIdIn = (node) => held.map(idOf).find((id) => node.querySelector?.(`#${CSS.escape(id)}`));

function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.isEqualNode(fresh) || old.ariaBusy || held.includes(old)) return;
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  morphChildren(old, fresh);
}

// A child is matched by its id or the edited part in it, an option by its value, any other by its place
// among its kind.
function morphChildren(old, fresh) {
  const name = (node) => (node.nodeName === "OPTION" ? node.getAttribute("value") : idOf(node) ?? heldIdIn(node));
  const key = (node) => `${node.nodeName} ${name(node) ?? ""}`;
  const spare = new Map();
  for (const node of old.childNodes) {
    if (!spare.has(key(node))) spare.set(key(node), []);
    spare.get(key(node)).push(node);
  }
  const wanted = [...fresh.childNodes].map((node) => {
    const match = spare.get(key(node))?.shift();
    if (match) morph(match, node);
    return match ?? node;
  });
  const stays = new Set();
  for (const node of [...spare.values()].flat()) {
    if (held.some((part) => node.contains(part))) stays.add(node);
    else node.remove();
  }
  // Moving an element takes its focus away, so the text between elements gives way instead.
  let next = old.firstChild;
  for (const node of wanted) {
    while (next && next !== node && (next.nodeType === Node.TEXT_NODE || stays.has(next))) {
      const passed = next;
      next = next.nextSibling;
      if (!stays.has(passed)) passed.remove();
    }
    if (node === next) next = next.nextSibling;
    else old.insertBefore(node, next);
  }
}

function show(text) {
  const page = new DOMParser().parseFromString(text, "text/html");
  held = editedParts();
  morph(main, page.querySelector("main"));
  document.title = page.title;
  offline.textContent = "";
  timesShown += 1;
}

async function refresh() {
  const shownBefore = timesShown;
  try {
    const answer = await fetch(location.href, {
      headers: { Accept: "text/html" },
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    if (answer.status >= 400 && answer.status < 500 && !editedParts().length) return location.reload();
    if (!answer.ok) throw new Error(answer.statusText);
    const text = await answer.text();
    // A slow answer must not cover a newer one.
    if (timesShown === shownBefore && !main.ariaBusy) show(text);
  } catch {
    offline.textContent ||= "shopmesh is not answering, so this page may be out of date. Retrying…";
  }
}

async function keepFresh() {
  while (main.dataset.refreshSeconds) {
    await new Promise((wake) => setTimeout(wake, 1000 * main.dataset.refreshSeconds));
    if (!paused && !document.hidden && getSelection().type !== "Range") await refresh();
  }
  liveButton.hidden = true;
}

// The server writes times in this zone. Until it knows it, they are in UTC and say so.
function tellZone() {
  const zone = encodeURIComponent(Intl.DateTimeFormat().resolvedOptions().timeZone);
  const isTold = () => document.cookie.split("; ").includes(`shopmesh-zone=${zone}`);
  if (isTold()) return;
  document.cookie = `shopmesh-zone=${zone}; path=/; max-age=31536000; samesite=lax`;
  if (isTold() && "canRefresh" in main.dataset) refresh();
}

liveButton.hidden = !main.dataset.refreshSeconds;
liveButton.addEventListener("click", () => {
  paused = !paused;
  liveButton.textContent = paused ? "Paused" : "Live";
  liveButton.classList.toggle("paused", paused);
});

const back = document.getElementById("back");
if (back && history.length > 1) {
  back.hidden = false;
  back.addEventListener("click", () => history.back());
}

// A slow form says that it is working, and cannot be sent twice.
document.addEventListener("submit", (event) => {
  const [form, button] = [event.target, event.submitter];
  if (form.ariaBusy) return event.preventDefault();
  if (!button?.dataset.busy) return;
  const label = [...button.childNodes];
  [form.ariaBusy, button.textContent] = ["true", button.dataset.busy];
  const restore = () => {
    form.ariaBusy = null;
    button.replaceChildren(...label);
  };
  addEventListener("pagehide", restore, { once: true });
});

const more = document.querySelector(".more");
document.addEventListener("click", (event) => more?.contains(event.target) || more?.removeAttribute("open"));

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") more?.removeAttribute("open");
  const search = document.querySelector("input[type=search]");
  if (event.key === "/" && search && !event.target.closest("input, textarea, select")) {
    event.preventDefault();
    search.focus();
  }
});

tellZone();
keepFresh();
