// A button with data-copies puts the text of that element on the clipboard.
"use strict";

for (const button of document.querySelectorAll("[data-copies]")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    getSelection().selectAllChildren(document.getElementById(button.dataset.copies));
    // navigator.clipboard needs https, which a console on a factory's network seldom has.
    if (document.execCommand("copy")) button.textContent = "Copied";
  });
}
