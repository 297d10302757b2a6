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

function inWords(day) {
  const [year, month, date] = day.split("-").map(Number);
  return `${date} ${"Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ")[month - 1]} ${year}`;
}

function showTally(boxes) {
  const ticked = boxes.filter((box) => box.checked).map((box) => box.dataset);
  const sum = (name) => ticked.reduce((total, each) => total + Number(each[name]), 0);
  const days = ticked.flatMap((each) => [each.first, each.last]).sort();
  const money = sum("total").toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  const payments = `${sum("rows").toLocaleString("en-US")} payment${sum("rows") === 1 ? "" : "s"}`;
  for (const tally of document.querySelectorAll("[data-tally]")) {
    const total = `${money} ${tally.dataset.tally}`.trim();
    tally.textContent = ticked.length
      ? `${total} in ${payments}, from ${inWords(days[0])} to ${inWords(days.at(-1))}`
      : "nothing";
  }
}

function helpTicking() {
  const boxes = [...document.querySelectorAll("[name=payee]")];
  for (const part of document.querySelectorAll(".needs-script")) part.hidden = false;
  for (const button of document.querySelectorAll("[data-tick]")) {
    button.addEventListener("click", () => {
      for (const box of boxes) box.checked = button.dataset.tick === "all";
      boxes[0].dispatchEvent(new Event("input", { bubbles: true }));
    });
  }
  document.querySelector(".payees").addEventListener("input", ({ target }) => {
    // A name's other payments count only along with those that a search has found.
    if (target.checked && target.dataset.needs) boxes[target.dataset.needs].checked = true;
    for (const box of boxes) {
      if (!target.checked && box.dataset.needs === target.value) box.checked = false;
    }
    showTally(boxes);
  });
  form.elements.search?.addEventListener("keydown", (event) => {
    if (event.key === "Enter") {
      event.preventDefault();
      form.requestSubmit(form.elements.find);
    }
  });
  form.elements.payee_column.addEventListener("change", () => {
    document.getElementById("relist").hidden = false;
  });
}

function markStaleFigures() {
  form.addEventListener("input", ({ target }) => {
    if (target.closest(".columns-of")) document.getElementById("stale").hidden = false;
    if (target.closest(".columns-of, .payees")) {
      for (const note of document.querySelectorAll(".stale")) note.hidden = false;
    }
  });
}

// Back and reload find the form as it was left. The server keeps it, since the browser is told to keep nothing.
function keepTyped() {
  form.addEventListener("input", () => {
    const typed = new URLSearchParams(new FormData(form));
    typed.set("keep", performance.timeOrigin + performance.now());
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
if (form.elements.payee_column) helpTicking();
if (form.elements.update) {
  keepTyped();
  markStaleFigures();
}
