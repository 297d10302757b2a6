// Conveniences only: every step works without this.
"use strict";

const form = document.querySelector("form");
const busy = document.getElementById("busy");
let ticker;

form.addEventListener("submit", () => {
  const start = Date.now();
  clearInterval(ticker);
  ticker = setInterval(() => {
    busy.hidden = false;
    busy.lastElementChild.textContent = `Working: ${Math.round((Date.now() - start) / 1000)} s`;
  }, 600);
});

addEventListener("pageshow", () => {
  clearInterval(ticker);
  busy.hidden = true;
});

function takeFiles(chooser) {
  function send() {
    const size = [...chooser.files].reduce((sum, file) => sum + file.size, 0);
    if (size > Number(chooser.dataset.maxBytes)) {
      const problem = document.getElementById("problem");
      problem.textContent = chooser.dataset.tooLarge;
      problem.hidden = false;
      chooser.value = "";
    } else if (chooser.files.length) {
      form.requestSubmit();
    }
  }

  const zone = chooser.closest(".drop");
  chooser.classList.add("unseen");
  document.getElementById("send").hidden = true;
  chooser.addEventListener("change", send);
  addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    chooser.files = event.dataTransfer.files;
    send();
  });
}

function helpTicking(search) {
  document.querySelector(".needs-script").hidden = false;
  for (const button of document.querySelectorAll("[data-tick]")) {
    button.addEventListener("click", () => {
      for (const box of document.querySelectorAll("[name=payee]")) {
        box.checked = button.dataset.tick === "all";
      }
    });
  }
  search.addEventListener("keydown", (event) => {
    if (event.key === "Enter") {
      event.preventDefault();
      form.requestSubmit(form.elements.find);
    }
  });
  form.elements.payee_column.addEventListener("change", () => {
    document.getElementById("relist").hidden = false;
  });
}

// Back and reload find the form as it was left. The server keeps it, since the browser is told to keep nothing.
function keepTyped() {
  form.addEventListener("input", () => {
    const typed = new URLSearchParams(new FormData(form));
    typed.set("keep", "yes");
    navigator.sendBeacon(form.action, typed);
  });
}

// A date that does not exist would be sent as none, so the browser stops the form. Say why, in the page.
function explainBadDates() {
  form.addEventListener("invalid", (event) => {
    event.preventDefault();
    const field = form.querySelector("input:invalid");
    const text = "That date is incomplete, or is no day in the calendar.";
    for (const old of form.querySelectorAll(".fault")) old.remove();
    for (const old of form.querySelectorAll("[aria-invalid]")) old.removeAttribute("aria-invalid");
    const problem = document.getElementById("problem");
    problem.textContent = text;
    problem.hidden = false;
    field.after(Object.assign(document.createElement("span"), { className: "fault", ariaHidden: "true", textContent: text }));
    field.setAttribute("aria-invalid", "true");
    field.setAttribute("aria-describedby", "problem");
    field.closest("details")?.setAttribute("open", "");
    field.focus();
  }, true);
}

if (form.elements.date) {
  keepTyped();
  explainBadDates();
}
if (form.elements.files) takeFiles(form.elements.files);
if (form.elements.search) helpTicking(form.elements.search);
