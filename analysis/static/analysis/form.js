addEventListener("DOMContentLoaded", () => {
  const form = document.querySelector(".analysis-form");
  django.jQuery(form).find("select[multiple]").select2({ theme: "admin-autocomplete" });

  // The nodes on offer, and the period unless someone chose one, are those of the chosen model.
  const { start } = form.elements;
  let offeredStart = form.dataset.offeredStart;
  form.elements.model?.addEventListener("change", async ({ target }) => {
    const lists = form.querySelectorAll("datalist");
    if (!lists.length && !start) return;
    const answer = await fetch(`?${new URLSearchParams({ model: target.value })}`);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    for (const list of lists) list.replaceChildren(...(page.getElementById(list.id)?.children ?? []));
    const offered = page.querySelector(".analysis-form").dataset.offeredStart;
    if (start?.value === offeredStart && !form.elements.end.value) start.value = offered;
    offeredStart = offered;
  });

  const presets = JSON.parse(document.getElementById("presets").textContent);
  form.elements.preset?.addEventListener("change", (event) => {
    for (const [name, value] of Object.entries(presets[event.target.value] ?? {})) {
      const field = form.elements[name];
      field[field.type === "checkbox" ? "checked" : "value"] = value ?? "";
    }
  });
});
