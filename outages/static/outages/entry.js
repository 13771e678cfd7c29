// Quick entry: finding lines, stepping the time, and the keyboard. The forms work without any of it.
"use strict";

function focusFirstField(form) {
  const wanted = [
    "[name=overlaps_seen]",
    "[aria-invalid]",
    "input:not([type=hidden]), select, textarea",
    "button.primary",
  ];
  wanted.map((selector) => form.querySelector(selector)).find(Boolean)?.focus();
}

function announceChange(element) {
  element.dispatchEvent(new Event("change", { bubbles: true }));
}

function setUpPicker(picker) {
  const input = picker.querySelector("[role=combobox]");
  const list = picker.querySelector("[role=listbox]");
  const options = () => [...list.querySelectorAll("li:not([aria-disabled])")];
  const active = () => list.querySelector("[aria-selected=true]");
  const chips = () => [...picker.querySelectorAll(".chip")];
  let searching = Promise.resolve();
  let request = new AbortController();

  function highlight(option) {
    for (const each of options()) each.setAttribute("aria-selected", each === option);
    if (option) input.setAttribute("aria-activedescendant", option.id);
    else input.removeAttribute("aria-activedescendant");
    option?.scrollIntoView({ block: "nearest" });
  }

  function show(html) {
    list.innerHTML = html;
    list.hidden = !html;
    input.setAttribute("aria-expanded", Boolean(html));
    highlight(options()[0]);
  }

  function close() {
    request.abort();
    show("");
  }

  async function search() {
    if (!input.value.trim()) return close();
    request.abort();
    request = new AbortController();
    const { signal } = request;
    try {
      const address = `${picker.dataset.source}?${new URLSearchParams({ q: input.value })}`;
      const response = await fetch(address, { signal, redirect: "error" });
      show(response.ok ? await response.text() : "");
    } catch {
      if (!signal.aborted) show("");
    }
  }

  function choose(option) {
    const chip = option.querySelector("template").content.firstElementChild;
    const idOf = (each) => [...each.querySelectorAll("input")].map(({ value }) => value).join();
    for (const other of chips()) {
      if (!("several" in picker.dataset) || idOf(other) === idOf(chip)) other.remove();
    }
    input.before(chip);
    input.value = "";
    close();
    announceChange(picker);
  }

  function remove(chip) {
    chip?.remove();
    announceChange(picker);
  }

  input.addEventListener("input", () => { searching = search(); });
  input.addEventListener("blur", close);
  input.addEventListener("keydown", async (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.isComposing) return;
    if (step) {
      event.preventDefault();
      if (list.hidden) searching = search();
      else highlight(options().at((options().indexOf(active()) + step) % options().length));
    } else if (event.key === "Enter" && input.value.trim()) {
      // A fast typist is ahead of the suggestions: wait for those of the whole text.
      event.preventDefault();
      await searching;
      if (list.hidden && input.value.trim()) await search();
      if (active()) choose(active());
      else if (list.hidden) input.form.requestSubmit(); // Enter twice, or no answer: the server reads the text.
    } else if (event.key === "Tab" && !event.shiftKey && active()) {
      choose(active());
    } else if (event.key === "Escape") {
      close();
    } else if (event.key === "Backspace" && !input.value && !event.repeat) {
      remove(chips().at(-1));
    }
  });
  list.addEventListener("mousedown", (event) => event.preventDefault());
  picker.addEventListener("click", ({ target }) => {
    const option = target.closest("li:not([aria-disabled])");
    if (option) choose(option);
    else if (target.closest(".chip button")) remove(target.closest(".chip"));
    input.focus();
  });
}

const HOUR_MS = 3_600_000;
const timeBox = (element) => element.closest(".clock-field").querySelector("input");
const dateOrder = (box) => box.form.elements[`${box.name}_order`]?.value;
const isAhead = (box) => box.parentElement.querySelector("[data-minutes='0']") === null;

// The instant that a time box holds, read as the server would, or NaN.
function typedTime(box) {
  if (!box?.value) return NaN;
  if (box.value === box.dataset.written && box.dataset.writtenMs) return Number(box.dataset.writtenMs);
  const parts = box.value.trim().match(/^(?:(\d+)[-/.](\d\d?)[-/.](\d+)[.,]?[ T]+)?(\d\d?)[:.]?(\d\d)(:\d\d)?$/);
  if (!parts) return NaN;
  const [, first, second, third, hour, minute, seconds = ""] = parts;
  // Until 03:00, a time alone from 21:00 on is last night's.
  let date = siteClock.text(siteClock.now() - (hour >= 21 && !isAhead(box) ? 3 * HOUR_MS : 0)).slice(0, 10).split("-");
  // In a box that was opened with another day than today, a time alone stays on that day.
  const today = siteClock.text(siteClock.now()).slice(0, 10);
  if (box.dataset.day && box.dataset.day !== today) date = box.dataset.day.split("-");
  if (first) {
    const yearLast = { dmy: [third, second, first], mdy: [third, first, second] }[dateOrder(box)];
    if (first.length < 4 && !yearLast) return NaN;
    const latest = Number(date[0]) + 10;
    date = first.length === 4 ? [first, second, third] : yearLast;
    if (date[0].length === 2) date[0] = String(latest - (latest - date[0]) % 100);
  }
  return siteClock.instant(`${date.map((part) => part.padStart(2, "0")).join("-")} ${hour.padStart(2, "0")}:${minute}${seconds}`);
}

function shownTime(box) {
  if (!isAhead(box)) return typedTime(box) || siteClock.now();
  return typedTime(box) || typedTime(box.form.elements.start) || Math.floor(siteClock.now() / HOUR_MS) * HOUR_MS;
}

// `wall` is like "2024-03-31 14:05". A step gives its instant too, as the clock shows one hour twice.
function writeTime(box, wall, ms = "") {
  box.value = wall.replace(/^(\d+)-(\d+)-(\d+)/, { dmy: "$3/$2/$1", mdy: "$2/$3/$1" }[dateOrder(box)] ?? "$&");
  Object.assign(box.dataset, { written: box.value, writtenMs: ms });
  announceChange(box);
}

function stepTime(box, minutes) {
  const ms = minutes ? shownTime(box) + minutes * 60_000 : siteClock.now();
  // "Now" keeps its seconds, or it could lie before a start in the same minute.
  writeTime(box, siteClock.text(ms).slice(0, minutes ? 16 : 19), ms);
}

document.addEventListener("input", ({ target }) => {
  if (target.matches(".calendar-picker input") && target.value) writeTime(timeBox(target), target.value.replace("T", " "));
});

document.addEventListener("click", ({ target }) => {
  const button = target.closest(".steps button");
  if (button) stepTime(timeBox(button), Number(button.dataset.minutes));

  if (target.matches(".calendar-picker input")) {
    target.value = siteClock.text(shownTime(timeBox(target))).slice(0, target.type === "date" ? 10 : 16).replace(" ", "T");
    target.showPicker?.();
  }

  const link = target.closest("a[data-carry-over]");
  if (link) {
    const typed = [...new FormData(link.closest("form"))];
    link.search = new URLSearchParams(typed.filter(([name, value]) => value && /^(line|start)/.test(name)));
  }
});

document.addEventListener("keydown", (event) => {
  const { target, key } = event;
  const step = { ArrowUp: 1, ArrowDown: -1 }[key];
  if (step && target.matches(".clock-field:has(.steps) > input")) {
    event.preventDefault();
    stepTime(target, step * (event.shiftKey ? 60 : 1));
  } else if (key === "Enter" && (event.ctrlKey || event.metaKey) && target.matches("textarea")) {
    target.form.requestSubmit();
  } else if (key === "/" && !target.matches("input, textarea, select")) {
    event.preventDefault();
    document.querySelector("[role=combobox], [name=q]")?.focus();
  }
});

// Ticking outages: one box stands for all.
document.addEventListener("change", ({ target }) => {
  const form = target.form;
  if (!target.matches("[data-tick-all], [name=outage]")) return;
  const boxes = [...form.elements].filter(({ name, dataset }) => name === "outage" && !("byItself" in dataset));
  const all = [...form.elements].find(({ dataset }) => "tickAll" in dataset);
  if (target === all) boxes.forEach((box) => { box.checked = all.checked; });
  else if (all) all.checked = boxes.every(({ checked }) => checked);
});

// The server makes one record of a form that comes twice. This only spares the user the second message.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  if (Date.now() - form.dataset.sentMs < 1500) event.preventDefault();
  else form.dataset.sentMs = Date.now();
});
addEventListener("pageshow", () => [...document.forms].forEach((form) => delete form.dataset.sentMs));

// A search's address holds only the filters that are set.
document.querySelector("form.filters")?.addEventListener("formdata", ({ formData }) => {
  for (const [name, value] of [...formData]) if (!value) formData.delete(name);
});

document.querySelectorAll(".picker").forEach(setUpPicker);
// On a touch screen the board would open under the keyboard.
for (const form of document.querySelectorAll("form.action, form.trip")) {
  if (form.matches(".action") || matchMedia("(pointer: fine)").matches) focusFirstField(form);
}
