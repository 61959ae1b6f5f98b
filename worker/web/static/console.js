// Refreshes pages and sorts tables. The server renders and escapes all the HTML.

async function fill(target, url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(120000) });
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = page.querySelector("main");
  // Replacing unchanged content would clear the text that the reader has selected.
  if (fresh.innerHTML === target.innerHTML) return;
  const link = target.contains(document.activeElement) && document.activeElement.href;
  target.replaceChildren(...fresh.childNodes);
  [...target.querySelectorAll("a")].find((one) => one.href === link)?.focus({ preventScroll: true });
}

async function keepFresh(main) {
  const stale = document.getElementById("stale");
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, 2000));
    if (document.hidden) continue;
    const slow = setTimeout(() => (stale.hidden = false), 5000);
    const url = location.origin + location.pathname + location.search;
    stale.hidden = await fill(main, url).then(() => true, () => false);
    clearTimeout(slow);
  }
}

// Shows a note when the page of changes is out of date. That page never refreshes itself.
async function watch(note) {
  const stale = document.getElementById("stale");
  const url = new URL(note.dataset.status, location.origin + location.pathname);
  while (note.hidden) {
    await new Promise((resolve) => setTimeout(resolve, 10000));
    if (document.hidden) continue;
    const status = await fetch(url, { signal: AbortSignal.timeout(10000) })
      .then((response) => (response.ok ? response.json() : null))
      .catch(() => null);
    stale.hidden = status !== null;
    if (status) note.hidden = status.applied === Number(note.dataset.applied);
  }
}

const collator = new Intl.Collator("th", { numeric: true });

// A cell's number or text, or null for a blank one, which sorts last in either order.
function sortKey(cell) {
  if (!cell) return null;
  const text = (cell.dataset.value ?? cell.textContent).trim();
  if (cell.matches(".number") || /^[-+]?[\d,.]+$/.test(cell.dataset.value)) {
    const number = parseFloat(text.replaceAll(",", ""));
    return Number.isNaN(number) ? null : number;
  }
  return text || null;
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const before = heading.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : heading.matches(".number");
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  const rows = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
  rows.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return (typeof a === "number" ? a - b : collator.compare(a, b)) * (descending ? -1 : 1);
  });
  for (const [, row] of rows) body.append(row);
}

for (const heading of document.querySelectorAll("table[data-sort] > thead th")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  button.addEventListener("click", () => sortBy(heading));
  heading.append(button);
}

// Mark a submitted form as busy. The server itself ignores a repeated submission.
for (const form of document.querySelectorAll("form[method=post]")) {
  form.addEventListener("submit", () => form.setAttribute("aria-busy", "true"));
  addEventListener("pageshow", () => form.removeAttribute("aria-busy"));
}

for (const input of document.querySelectorAll("input[data-most]")) {
  input.addEventListener("change", () => {
    const over = input.files[0]?.size > Number(input.dataset.most);
    input.setCustomValidity(over ? `The limit is ${input.dataset.most / 1e6} MB.` : "");
  });
}

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.closest("input, select, textarea")) return;
  event.preventDefault();
  document.querySelector("input[type=search]")?.focus();
});

document.querySelectorAll("[data-applied]").forEach(watch);
document.querySelectorAll("[data-refresh]").forEach(keepFresh);
// Load the delayed parts of a page. If a load fails, the part keeps its link to the full page.
document.querySelectorAll("[data-load]").forEach((part) => fill(part, part.dataset.load).catch(() => {}));
