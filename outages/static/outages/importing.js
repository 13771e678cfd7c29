// The review of an import. A change in the sheet has the file read again at once, and the page follows.
// Any other change waits for the button. Without this script, the button does both.
"use strict";

(() => {
  const PAUSE_MS = 300; // Between looks at the job, and for a further change before it starts.
  const unsent = new Map(); // The sheet's changed menus, by name.
  let isReading = false;
  let isStepping = false; // Keys step through a closed menu, and each step is a change that is not yet meant.

  const review = () => document.querySelector("#review");
  const pause = () => new Promise((resume) => setTimeout(resume, PAUSE_MS));
  const isMenuOpen = () => CSS.supports("selector(:open)") && document.querySelector("select:open");

  function markOutdated() {
    review().classList.add("changed");
    for (const button of review().querySelectorAll('[data-if-changed]:not([value="check"])')) {
      if (review().querySelector('button[value="check"]')) button.remove();
      else Object.assign(button, { value: "check", textContent: button.dataset.ifChanged });
    }
  }

  function setBusy(isBusy, status) {
    review().setAttribute("aria-busy", isBusy);
    for (const part of review().children) part.inert = isBusy && part.id !== "sheet";
    document.querySelector("#outcome").textContent = status;
  }

  async function fetchPage(request) {
    const response = await fetch(location.href, request);
    if (!response.ok) throw new Error(response.statusText);
    return new DOMParser().parseFromString(await response.text(), "text/html");
  }

  // Sends the form, and waits for the page that the new reading gives.
  async function nextPage() {
    const body = new FormData(review());
    body.set("action", "check");
    unsent.clear();
    let page = await fetchPage({ method: "POST", body });
    const messages = page.querySelector(".messagelist");
    while (page.querySelector(".importing progress")) {
      await pause();
      page = await fetchPage();
    }
    if (messages) page.querySelector("#review")?.prepend(messages);
    while (isMenuOpen()) await pause();
    return page;
  }

  // Puts the new review in the old one's place, with the sheet where it was on the screen.
  function show(next) {
    const focusedId = document.activeElement.id;
    const sheetTop = document.querySelector("#outcome").getBoundingClientRect().top;
    const scrolled = Array.from(document.querySelectorAll(".sheet"), (grid) => [grid.id, grid.scrollLeft, grid.scrollTop]);
    review().replaceWith(next);
    const outcome = document.querySelector("#outcome");
    if (!outcome) {
      unsent.clear();
      scrollTo(0, 0); // The reading failed, and the top of the page says why.
      return;
    }
    for (const [id, left, top] of scrolled) document.getElementById(id)?.scrollTo(left, top);
    scrollBy(0, outcome.getBoundingClientRect().top - sheetTop);
    document.getElementById(focusedId)?.focus({ preventScroll: true });
    for (const [name, value] of unsent) { // These were changed while the file was being read.
      if (next.elements[name]) next.elements[name].value = value;
    }
    if (unsent.size) markOutdated();
  }

  async function readAgain() {
    if (isReading) return;
    isReading = true;
    try {
      while (unsent.size && !isStepping) {
        setBusy(true, document.querySelector("#sheet").dataset.reading);
        await pause();
        const next = (await nextPage()).querySelector("#review");
        if (next) show(next);
        else return location.reload(); // The user was signed out, or someone else has imported the file.
      }
    } catch {
      setBusy(false, document.querySelector("#sheet").dataset.failed);
    } finally {
      isReading = false;
    }
  }

  function stopStepping() {
    isStepping = false;
    readAgain();
  }

  document.addEventListener("change", ({ target }) => {
    if (!target.closest("#review")) return;
    markOutdated();
    if (!target.matches("#sheet select")) return;
    unsent.set(target.name, target.value);
    readAgain();
  });

  document.addEventListener("keydown", (event) => {
    if (!event.target.matches("#sheet select")) return;
    if (event.key === "Enter" && isStepping && unsent.has(event.target.name)) {
      event.preventDefault();
      stopStepping();
    } else {
      isStepping = !event.altKey && !["Enter", " ", "F4"].includes(event.key);
    }
  });

  for (const type of ["focusout", "pointerdown"]) {
    document.addEventListener(type, ({ target }) => {
      if (target.matches("#sheet select")) stopStepping();
    });
  }
})();
