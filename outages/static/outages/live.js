// The board's refresh, dialogs, and saying so when the server does not answer.
"use strict";

(() => {
  const REFRESH_MS = 10_000;
  const trouble = document.getElementById("trouble");
  const dialog = document.getElementById("dialog");
  const refresher = document.getElementById("refresher");
  const isSignIn = (xhr) => xhr.responseURL && new URL(xhr.responseURL).pathname === trouble.dataset.signIn;
  const timeZone = document.documentElement.dataset.zone;
  const contactFormat = new Intl.DateTimeFormat("en-GB", { timeZone, dateStyle: "medium", timeStyle: "medium" });
  let lastContactMs = siteClock.now();

  function report(kind) {
    if (!kind) lastContactMs = siteClock.now();
    document.body.classList.toggle("out-of-date", Boolean(kind));
    for (const notice of trouble.children) notice.hidden = notice.dataset.trouble !== kind;
    for (const time of trouble.querySelectorAll("time")) time.textContent = contactFormat.format(lastContactMs);
  }

  document.addEventListener("htmx:afterRequest", ({ detail: { xhr, elt } }) => {
    // On the board only the refresh decides. A request that gave way to a newer one is no failure.
    if (refresher ? elt !== refresher : !xhr.status) return;
    report(!xhr.status ? "lost" : isSignIn(xhr) ? "signed-out" : xhr.status >= 400 ? "error" : "");
  });
  document.addEventListener("htmx:sendError", () => report("lost"));

  let inHand = { open: [] };
  document.addEventListener("htmx:beforeSwap", ({ detail }) => {
    if (isSignIn(detail.xhr)) detail.shouldSwap = false;
    if (detail.target !== refresher) return;
    inHand = {
      open: [...document.querySelectorAll(".live details[open]")].map(({ id }) => id),
      focus: focusSelector(document.activeElement),
    };
  });

  function focusSelector(element) {
    const part = element.closest(".live") && element.closest("[id]");
    const href = element.getAttribute("href");
    return part && `#${part.id} ${href ? `[href="${href}"]` : element.tagName}`;
  }

  refresher?.addEventListener("htmx:afterSwap", () => {
    for (const id of inHand.open) document.getElementById(id)?.setAttribute("open", "");
    if (inHand.focus) document.querySelector(inHand.focus)?.focus({ preventScroll: true });
    siteClock.set(document.getElementById("board-figures").dataset.now * 1000);
  });

  if (refresher) {
    const refresh = () => document.hidden || htmx.trigger(document.body, "refresh");
    setInterval(refresh, REFRESH_MS);
    // The board stays open for hours, and "Logged" must not pass for news by then.
    setTimeout(() => document.querySelector("main > .success")?.remove(), 6 * REFRESH_MS);
    document.addEventListener("visibilitychange", refresh);
    addEventListener("pageshow", ({ persisted }) => {
      if (persisted || performance.getEntriesByType("navigation")[0]?.type === "back_forward") refresh();
    });
  }

  async function openDialog(address) {
    dialog.replaceChildren();
    await htmx.ajax("GET", address, { source: dialog, target: dialog }).catch(() => report("lost"));
    const form = dialog.querySelector("form");
    if (form) {
      dialog.showModal();
      focusFirstField(form);
    } else if (trouble.querySelector("[data-trouble=lost]").hidden) {
      location.assign(address); // The full page says what is wrong, or asks for the sign-in.
    }
  }

  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-dialog], dialog a[data-close]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if ("close" in link.dataset) dialog.close();
    else openDialog(link.href);
  });
  addEventListener("pagehide", () => dialog.close());
})();
