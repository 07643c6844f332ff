"use strict";
// What every page has: a few helpers, and a table that can be sorted and searched.
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const grouped = (count) => count.toLocaleString("en");

function unpack(text, Kind = Uint16Array) {
  return new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function wireTable() {
  const rows = all("#agents tbody tr"), headings = all("#agents th");
  const alphabet = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) => (a && b && !isNaN(a - b) ? a - b : !a - !b || alphabet.compare(a, b));
  headings.forEach((heading, column) => {
    heading.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      const cell = (row) => row.cells[column].textContent;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      rows[0].parentNode.append(...[...rows].sort((a, b) => sign * compare(cell(a), cell(b))));
    };
  });
  byId("find").oninput = (event) => {
    const wanted = event.target.value.trim().toLowerCase();
    for (const row of rows) {
      row.hidden = ![0, 1].some((column) => row.cells[column].textContent.toLowerCase().includes(wanted));
    }
  };
}

wireTable();
