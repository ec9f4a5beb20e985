// Sorting, filtering and reloading. The page is whole without it.
const RELOAD_MS = 60e3, OVERDUE_MINUTES = 60;
// What the reader has chosen outlasts a reload.
const chosen = { filter: "", column: null, descending: false, open: [], ...history.state };
const keep = (change) => history.replaceState(Object.assign(chosen, change), "");

const holder = document.querySelector(".sortable");
if (holder) {
  const headings = [...holder.querySelectorAll("th")], body = holder.querySelector("tbody");
  const rows = [...body.rows], filter = document.createElement("input");
  const compare = (a, b) => {
    const [first, second] = [a, b].map((row) => row.cells[chosen.column].textContent);
    const [x, y] = [first, second].map((text) => Number(text.replace(/^<|%$/g, "")));
    return isNaN(x - y) ? first.localeCompare(second, "en", { numeric: true }) : x - y;
  };
  const show = () => {
    const words = chosen.filter.toLowerCase().split(/\s+/), sign = chosen.descending ? -1 : 1;
    for (const row of rows) {
      row.hidden = !words.every((word) => row.textContent.toLowerCase().includes(word));
    }
    if (chosen.column === null) return;
    body.append(...[...rows].sort((a, b) => sign * compare(a, b)));
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[chosen.column].setAttribute("aria-sort", chosen.descending ? "descending" : "ascending");
  };
  headings.forEach((heading, column) => {
    heading.tabIndex = 0;
    heading.onkeydown = (event) => { if (event.key === "Enter") heading.click(); };
    heading.onclick = () => {
      keep({ descending: chosen.column === column && !chosen.descending, column });
      show();
    };
  });
  Object.assign(filter, { type: "search", value: chosen.filter, ariaLabel: "Filter" });
  filter.placeholder = "Filter by name, number or note";
  filter.oninput = () => { keep({ filter: filter.value }); show(); };
  holder.before(filter);
  show();
}

const folded = [...document.querySelectorAll("details")];
const noteOpen = () => keep({ open: folded.filter((one) => one.open).map((one) => one.id) });
for (const one of folded) {
  one.open = chosen.open.includes(one.id) || (!history.state && location.hash === `#${one.id}`);
  one.ontoggle = noteOpen;
}
for (const link of document.querySelectorAll("a[href]")) {
  link.onclick = () => { document.getElementById(link.hash.slice(1)).open = true; };
}
onhashchange = noteOpen;

// A page that has stopped changing must not pass for a quiet week.
const age = document.getElementById("age");
if (age) {
  const minutes = Math.floor((Date.now() - age.dataset.written) / 60e3);
  if (minutes > OVERDUE_MINUTES) {
    age.className = "notice";
    age.append(` That is ${(minutes / 60).toFixed(1)} hours ago, so the watch may have stopped.`);
  }
  setInterval(() => location.reload(), RELOAD_MS);
}
