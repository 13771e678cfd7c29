// The theme and the site's clock. Loaded before the page is drawn, so that a dark room sees no white flash.
"use strict";

const siteClock = (() => {
  const { zone, now } = document.documentElement.dataset;
  const format = new Intl.DateTimeFormat("sv-SE", { timeZone: zone, dateStyle: "short", timeStyle: "medium" });
  // The server's clock counts, because this computer's may be wrong.
  let aheadMs = 0;
  const clock = {
    set: (serverMs) => { aheadMs = serverMs - Date.now(); },
    now: () => Date.now() + aheadMs,
    // "2024-03-31 14:05:00" in the site's zone
    text: (ms) => format.format(ms),
    instant(text) {
      const asUtc = (wall) => Date.parse(`${wall.replace(" ", "T")}Z`);
      const corrected = (guess) => guess + asUtc(text) - asUtc(clock.text(guess));
      return Number.isNaN(asUtc(text)) ? NaN : corrected(corrected(asUtc(text)));
    },
  };
  // A page from the browser's history carries an old time.
  if (performance.getEntriesByType("navigation")[0]?.type === "back_forward") {
    aheadMs = Number(sessionStorage.clockAheadMs ?? 0);
  } else if (now) {
    clock.set(now * 1000);
    sessionStorage.clockAheadMs = aheadMs;
  }
  return clock;
})();

(() => {
  const root = document.documentElement;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const applyTheme = () => {
    const chosen = ["light", "dark"].find((theme) => theme === localStorage.theme);
    root.dataset.theme = chosen ?? (prefersDark.matches ? "dark" : "light");
  };
  applyTheme();
  prefersDark.addEventListener("change", applyTheme);

  document.addEventListener("click", ({ target }) => {
    if (target.closest("[data-switch-theme]")) {
      localStorage.theme = root.dataset.theme === "dark" ? "light" : "dark";
      applyTheme();
    }
    if (target.closest("[data-print]")) print();
    if (!target.closest(".account")) document.querySelector(".account")?.removeAttribute("open");
  });

  setInterval(() => {
    const face = document.querySelector(".clock time");
    if (face) face.textContent = siteClock.text(siteClock.now()).slice(11, 16);
  }, 1000);
})();
