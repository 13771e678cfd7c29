addEventListener("DOMContentLoaded", () => {
  const form = document.querySelector(".analysis-form");
  django.jQuery(form).find("select[multiple]").select2({ theme: "admin-autocomplete" });

  const presets = JSON.parse(document.getElementById("presets").textContent);
  form.elements.preset?.addEventListener("change", (event) => {
    for (const [name, value] of Object.entries(presets[event.target.value] ?? {})) {
      const field = form.elements[name];
      field[field.type === "checkbox" ? "checked" : "value"] = value ?? "";
    }
  });
});
