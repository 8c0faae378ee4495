// Makes the floor's pages fit for gloves, scanners and weak signals. It builds on live.js.
"use strict";

const RETRY_MS = 2000;
// The second tap of a double tap would land on the button that has taken the first one's place.
const SETTLE_MS = 600;

// The server takes a tap once however often it comes, so it is sent until it is answered.
async function send(form) {
  const body = new URLSearchParams(new FormData(form));
  for (;;) {
    try {
      const options = { method: "POST", body, headers: { Accept: "text/html" }, signal: AbortSignal.timeout(PATIENCE_MS) };
      const answer = await fetch(form.action, options);
      if (answer.status <= 500) return [answer, await answer.text()];
    } catch {
      // Told below.
    }
    offline.textContent = "Your report has not got through yet. Keep this page open: it is sent again by itself.";
    await new Promise((wake) => setTimeout(wake, RETRY_MS));
  }
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.matches(".tap")) return;
  event.preventDefault();
  if (main.ariaBusy || document.body.matches(".settling")) return;
  main.ariaBusy = "true";
  const [answer, text] = await send(form);
  if (!answer.redirected) return form.submit(); // for the page that says why not
  if (new URL(answer.url).pathname !== location.pathname) return location.assign(answer.url);
  history.replaceState(null, "", answer.url);
  form.reset();
  form.closest("details")?.removeAttribute("open");
  document.activeElement?.blur(); // or a stray Enter would press the next button
  main.ariaBusy = null;
  document.body.classList.add("settling");
  setTimeout(() => document.body.classList.remove("settling"), SETTLE_MS);
  show(text);
}, { capture: true });

addEventListener("pageshow", () => (main.ariaBusy = null));

// A scanner types like a keyboard, wherever the focus is.
document.addEventListener("keydown", (event) => {
  const isText = event.key?.length === 1 && event.key !== " " && !event.ctrlKey && !event.metaKey;
  const box = document.querySelector("#scan input[name=id]");
  if (!isText || !box || event.target.closest("input, textarea")) return;
  box.value = "";
  box.focus();
});
