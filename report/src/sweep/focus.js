// The cases that stand out in all plots: the one under the pointer, and those that are pinned.
/* global addElement, redraw, cases, describe, isShown */
/* exported focusedCases, showTip, hoverInPlot, linkTable */

const pinned = new Set();
let hovered = null;
const tip = addElement(document.body, "div");
tip.id = "tip";
tip.hidden = true;
// In the toolbar, this list would push the plots from under the pointer as it grows.
const pinList = addElement(document.body, "div", "legend pins");
/** The row of each case that the table lists. */
const tableRows = new Map();

/** The hovered case comes last, and so is drawn on top. */
function focusedCases() {
  return [...pinned, hovered].filter((item) => item && isShown(item));
}

/** Shows lines of text beside the pointer, on the side that has more room. */
function showTip(event, lines) {
  tip.textContent = lines.join("\n");
  tip.hidden = false;
  const isLeft = event.clientX < innerWidth / 2;
  const isHigh = event.clientY < innerHeight / 2;
  tip.style.left = isLeft ? `${event.clientX + 14}px` : "";
  tip.style.right = isLeft ? "" : `${document.documentElement.clientWidth - event.clientX + 14}px`;
  tip.style.top = isHigh ? `${event.clientY + 14}px` : "";
  tip.style.bottom = isHigh ? "" : `${innerHeight - event.clientY + 14}px`;
}

/** Highlights a case, or none for null. */
function hover(item) {
  tip.hidden = true;
  if (item !== hovered) redraw();
  hovered = item;
}

/** Highlights a case and names it, with a `reading` of the plot under the pointer. */
function hoverInPlot(item, event, reading) {
  hover(item);
  const heading = `Case ${item.number}${item.failed ? ", failed" : ""}`;
  showTip(event, [heading, ...describe(item), reading, item.lines ? "" : "It is not drawn over time."].filter(Boolean));
}

function togglePin(item) {
  if (pinned.has(item)) pinned.delete(item);
  else pinned.add(item);
  tableRows.get(item)?.classList.toggle("pinned", pinned.has(item));
  pinList.replaceChildren();
  for (const other of pinned) {
    const button = addElement(pinList, "button", "", `Case ${[other.number, ...describe(other)].join(", ")} ×`);
    button.title = "Unpin";
    button.onpointerenter = () => hover(other);
    button.onpointerleave = () => hover(null);
    button.onclick = () => {
      hover(null);
      togglePin(other);
    };
  }
  redraw();
}

/** Lets the rows of the table highlight and pin their cases. */
function linkTable() {
  const byNumber = new Map(cases.map((item) => [String(item.number), item]));
  for (const row of document.querySelectorAll(".cases tr:has(td)")) {
    const item = byNumber.get(row.cells[0].textContent);
    tableRows.set(item, row);
    row.classList.toggle("failed", item.failed);
    row.tabIndex = 0;
    row.onpointerenter = () => hover(item);
    row.onpointerleave = () => hover(null);
    row.onclick = () => togglePin(item);
    row.onkeydown = (event) => {
      if (event.key === "Enter") togglePin(item);
    };
  }
}
