// Draws the plots of a run. All of them show one stretch of time, and zoom together.
/* global colour, lineColour, addElement, indexAt, nearestRow, rowsIn, valueRange, stroke, segment, openFrame */
/* global timeAxis, drawAxes, clipToBox, traceLine, view, drawDrag, handlePointer, addKey, addCanvas, showPlots */

const { times, series, figures, marks } = JSON.parse(document.getElementById("data").textContent);
const statusLine = document.querySelector("#toolbar > .quiet");
const advice = statusLine.textContent;
const hiddenKinds = new Set();
/** The row under the pointer, or null. */
let cursor = null;

function drawShade({ pen, box, x }, values) {
  const { first, last } = rowsIn(times, view);
  pen.fillStyle = colour("shade");
  pen.beginPath();
  for (let row = first; row < last; row++) {
    if (values[row]) pen.rect(x(times[row]), box.top, x(times[row + 1]) - x(times[row]), box.bottom - box.top);
  }
  pen.fill();
}

/** Events are ticks along the top, with time events in a row above the others, and faint lines while they are few. */
function drawMarks({ pen, box, x }, lines) {
  for (const mark of marks) {
    if (hiddenKinds.has(mark.kind) || !lines.some((line) => line.model === mark.model)) continue;
    const shown = mark.times.slice(indexAt(mark.times, view.start), indexAt(mark.times, view.end) + 1);
    const drawAll = (opacity, width, top, bottom) => {
      pen.globalAlpha = opacity;
      stroke(pen, colour(mark.kind), width, () => {
        for (const time of shown) segment(pen, x(time), top, x(time), bottom);
      });
    };
    const isCrowded = shown.length >= (box.right - box.left) / 3;
    const opacity = isCrowded ? 0.35 : 1;
    if (mark.kind === "time") drawAll(opacity, 1.2, 0, 4);
    else drawAll(opacity, 1.2, 5, box.top);
    const isSparse = box.right > 600 && shown.length < box.right / 24;
    if (isSparse) drawAll(0.2, 1, box.top, box.bottom);
  }
  pen.globalAlpha = 1;
}

function drawLine(frame, line, style) {
  const { first, last } = rowsIn(times, view);
  const width = last - first > 4000 ? 1 : 1.6;
  stroke(frame.pen, style, width, () => traceLine(frame, times, line.values, line.stepped));
}

function drawCursor({ pen, box, x }) {
  const across = x(times[cursor]);
  stroke(pen, colour("quiet"), 1, () => segment(pen, across, box.top, across, box.bottom));
}

function moveCursor(time) {
  cursor = time === null ? null : nearestRow(times, time);
  statusLine.textContent = cursor === null ? advice : `t = ${times[cursor]} s`;
}

/** The text beside a line's name: its value under the pointer, or else its description if there is room. */
function readout(panel, line) {
  if (cursor === null) return panel.lines.length === 1 && !panel.shade ? line.about : "";
  const value = line.boolean ? Boolean(line.values[cursor]) : line.values[cursor];
  return `${value ?? "no number"} ${line.unit}`;
}

/** The range of a vertical axis, for the values that are in view. */
function rangeInView(lines) {
  const { first, last } = rowsIn(times, view);
  const lists = lines.filter((line) => line.isShown).map((line) => line.values.slice(first, last + 1));
  return valueRange(lists, lines.every((line) => line.boolean));
}

function draw(panel) {
  const { canvas, lines } = panel;
  const frame = openFrame(canvas, view, rangeInView(panel.linesOfFigure));
  drawAxes(frame, timeAxis(frame), lines);
  clipToBox(frame);
  if (panel.shade) drawShade(frame, panel.shade.values);
  drawMarks(frame, lines);
  for (const [index, line] of lines.entries()) {
    line.key.swatch.style.background = lineColour(index);
    line.key.readout.textContent = readout(panel, line);
    if (line.isShown) drawLine(frame, line, lineColour(index));
  }
  const isDragging = drawDrag(frame);
  if (!isDragging && cursor !== null) drawCursor(frame);
}

/** The panels of a figure share one vertical scale, so each adds its lines to `linesOfFigure`. */
function addPanel(parent, { lines, shade }, linesOfFigure) {
  const figure = addElement(parent, "figure");
  const caption = addElement(figure, "figcaption");
  const panel = { lines: [], shade: series[shade], linesOfFigure };
  for (const index of lines) {
    const line = { ...series[index], isShown: true };
    line.key = addKey(caption, line.name, (isOn) => {
      line.isShown = isOn;
    });
    line.key.button.title = line.about;
    panel.lines.push(line);
    linesOfFigure.push(line);
  }
  const label = `${panel.lines.map((line) => line.name).join(", ")} over time`;
  panel.canvas = addCanvas(figure, label, () => draw(panel));
  handlePointer(panel.canvas, moveCursor);
}

function addFigure(figure) {
  const section = addElement(document.getElementById("plots"), "section");
  if (figure.title) addElement(section, "h3", "", figure.title);
  const shades = [...new Set(figure.panels.map((panel) => series[panel.shade]?.name))].filter(Boolean);
  if (shades.length > 0) {
    const names = shades.length > 2 ? `${shades[0]} … ${shades.at(-1)}` : shades.join(", ");
    addElement(section, "div", "quiet", `Shaded while true: ${names}`);
  }
  const grid = addElement(section, "div", figure.panels.length > 1 ? "panels small" : "panels");
  const linesOfFigure = [];
  for (const panel of figure.panels) addPanel(grid, panel, linesOfFigure);
}

function addEventKey(kind) {
  const key = addKey(document.getElementById("kinds"), `${kind} events`, (isOn) => {
    if (isOn) hiddenKinds.delete(kind);
    else hiddenKinds.add(kind);
  });
  key.swatch.style.background = `var(--${kind})`;
}

for (const figure of figures) addFigure(figure);
for (const kind of new Set(marks.map((mark) => mark.kind))) addEventKey(kind);
showPlots(times[0], times.at(-1));
