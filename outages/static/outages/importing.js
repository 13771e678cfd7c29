// Once something on the review is changed, its figures are out of date, and its button reads the file again.
"use strict";

document.addEventListener("change", ({ target }) => {
  const review = target.closest("#review");
  const button = review?.querySelector("[data-if-changed]");
  review?.classList.add("changed");
  if (!button) return;
  if (review.querySelector('[value="check"]')) button.remove();
  else Object.assign(button, { value: "check", textContent: button.dataset.ifChanged });
});
