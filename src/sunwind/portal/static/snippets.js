// Puts this host's address into the Python lines, and lets them be copied.
"use strict";

for (const span of document.querySelectorAll("[data-url]")) {
  const url = new URL(span.dataset.url, location.href);
  const path = () => decodeURIComponent(url.pathname).replace(/^\/(?=[A-Za-z]:)/, "");
  span.textContent = JSON.stringify(url.protocol === "file:" ? path() : url.href);
}

for (const code of document.querySelectorAll(".snippet pre")) {
  const button = Object.assign(document.createElement("button"), { textContent: "Copy" });
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(code); // a page without https has no clipboard
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    }
    setTimeout(() => (button.textContent = "Copy"), 2000);
  });
  code.after(button);
}
