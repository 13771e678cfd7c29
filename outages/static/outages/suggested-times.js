// The plan form's suggested times: choosing one fills in the start and the end.
document.addEventListener("click", ({ target }) => {
  const choice = target.closest("#suggestions [data-start]");
  if (!choice) return;
  const { start, end } = choice.form.elements;
  start.value = choice.dataset.start;
  end.value = choice.dataset.end;
  document.querySelector("#suggestions").replaceChildren();
  end.dispatchEvent(new Event("change", { bubbles: true }));
  start.focus();
});

// Enter among the wishes asks again. It must not save the plan.
document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.closest("[data-wish]")) return;
  event.preventDefault();
  document.querySelector("#suggestions [hx-get]").click();
});
