// Offers are for the order as it was asked, so they fade once it is changed.
"use strict";

const NO_TERMS = ["id", "customer", "description", "keep", ""];

document.addEventListener("input", (event) => {
  const fields = [...event.target.form.querySelectorAll("input, select")];
  const isChanged = fields.some((field) => !NO_TERMS.includes(field.name) && isEdited(field));
  document.body.classList.toggle("order-changed", isChanged);
});
