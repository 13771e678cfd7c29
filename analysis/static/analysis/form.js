addEventListener("DOMContentLoaded", () => {
  const form = document.querySelector(".analysis-form");
  django.jQuery(form).find("select[multiple]").select2({ theme: "admin-autocomplete" });

  // The nodes on offer are those of the chosen model.
  form.elements.model?.addEventListener("change", async ({ target }) => {
    const lists = form.querySelectorAll("datalist");
    if (!lists.length) return;
    const answer = await fetch(`?${new URLSearchParams({ model: target.value })}`);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    for (const list of lists) list.replaceChildren(...(page.getElementById(list.id)?.children ?? []));
  });

  const presets = JSON.parse(document.getElementById("presets").textContent);
  form.elements.preset?.addEventListener("change", (event) => {
    for (const [name, value] of Object.entries(presets[event.target.value] ?? {})) {
      const field = form.elements[name];
      field[field.type === "checkbox" ? "checked" : "value"] = value ?? "";
    }
  });
});
