"use strict";
// Draws the plots. All of them show one stretch of time, and zoom together.

const { times, series, figures, marks } = JSON.parse(document.getElementById("data").textContent);
const MARGIN = { left: 64, right: 14, top: 12, bottom: 36 };
const TIME_UNITS = [
  { seconds: 86400, symbol: "d" },
  { seconds: 3600, symbol: "h" },
];
const BOOLEAN_TICKS = [
  { value: 0, label: "false" },
  { value: 1, label: "true" },
];
const firstTime = times[0] ?? 0;
// An axis needs some length, even for a run of one row or none.
const wholeRun = { start: firstTime, end: times.at(-1) > firstTime ? times.at(-1) : firstTime + 1 };
const statusLine = document.querySelector("#toolbar > .quiet");
const advice = statusLine.textContent;
const panels = [];
const hiddenKinds = new Set();
/** The stretch of time that is shown. */
let view = wholeRun;
/** The row under the pointer, or null. */
let cursor = null;
/** The times at which a drag began and at which it is, or null. */
let drag = null;
let isRedrawPending = false;

function lengthOf(stretch) {
  return stretch.end - stretch.start;
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(value, high));
}

/** A colour of page.css, which follows the light or dark theme. */
function colour(name) {
  return getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
}

function lineColour(index) {
  const colours = colour("lines").split(/\s+/);
  return colours[index % colours.length];
}

/** Users' text goes in as `textContent`, so that it is never taken for markup. */
function addElement(parent, tag, className = "", text = "") {
  const element = document.createElement(tag);
  element.className = className;
  element.textContent = text;
  return parent.appendChild(element);
}

/** The index of the last entry of the sorted `list` that is at or before `time`, or 0. */
function indexAt(list, time) {
  let low = 0;
  let high = list.length;
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (list[middle] <= time) low = middle;
    else high = middle;
  }
  return low;
}

function nearestRow(time) {
  if (times.length === 0) return null;
  const row = indexAt(times, time);
  const isNextNearer = row + 1 < times.length && times[row + 1] - time < time - times[row];
  return isNextNearer ? row + 1 : row;
}

/** About `count` round numbers from `low` to `high`, each with its label. */
function ticks(low, high, count) {
  const roughStep = (high - low) / Math.max(count, 1);
  const power = 10 ** Math.floor(Math.log10(roughStep));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.75 * roughStep);
  const size = Math.max(Math.abs(low), Math.abs(high));
  const needsExponent = size >= 1e6 || size < 1e-3;
  const result = [];
  for (let index = Math.ceil(low / step); index * step <= high && result.length < 40; index++) {
    // Rounding turns 0.30000000000000004 into 0.3.
    const value = Number((index * step).toPrecision(14));
    const label = needsExponent && value !== 0 ? value.toExponential() : String(value);
    result.push({ value, label });
  }
  return result;
}

/** The rows in view, with one more at each end so that lines reach the edges. */
function visibleRows() {
  return {
    first: indexAt(times, view.start),
    last: Math.min(indexAt(times, view.end) + 1, times.length - 1),
  };
}

/** The range of a vertical axis: the values in view, and some room above and below. */
function valueRange(lines) {
  const { first, last } = visibleRows();
  let low = Infinity;
  let high = -Infinity;
  for (const line of lines.filter((line) => line.isShown)) {
    for (const value of line.values.slice(first, last + 1)) {
      if (value === null) continue;
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
  }
  const hasNoValue = low > high;
  if (hasNoValue || lines.every((line) => line.boolean)) return { low: -0.15, high: 1.15 };
  let room = 0.07 * (high - low);
  const isConstant = high - low <= 1e-12 * Math.abs(high);
  if (isConstant) room = high === 0 ? 1 : 0.05 * Math.abs(high);
  return { low: low - room, high: high + room };
}

/** Draws the path that `trace` makes. */
function stroke(pen, style, width, trace) {
  pen.strokeStyle = style;
  pen.lineWidth = width;
  pen.lineJoin = "round";
  pen.beginPath();
  trace();
  pen.stroke();
}

function segment(pen, x0, y0, x1, y1) {
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
}

/** A line of one pixel is sharp only in the middle of a pixel. */
function sharp(coordinate) {
  return Math.round(coordinate) + 0.5;
}

function drawAxes({ pen, box, x, y, range }, lines) {
  pen.font = "12px system-ui, sans-serif";
  pen.fillStyle = colour("quiet");
  pen.textBaseline = "middle";
  const timeUnit = TIME_UNITS.find((unit) => lengthOf(view) >= 5 * unit.seconds) ?? { seconds: 1, symbol: "s" };
  // A tick comes about every 70 pixels across, and every 36 pixels up.
  const timeTicks = ticks(view.start / timeUnit.seconds, view.end / timeUnit.seconds, (box.right - box.left) / 70);
  const isBoolean = lines.every((line) => line.boolean);
  const valueTicks = isBoolean ? BOOLEAN_TICKS : ticks(range.low, range.high, (box.bottom - box.top) / 36);
  stroke(pen, colour("rule"), 1, () => {
    pen.textAlign = "right";
    for (const { value, label } of valueTicks) {
      segment(pen, box.left, sharp(y(value)), box.right, sharp(y(value)));
      pen.fillText(label, box.left - 6, y(value), box.left - 22);
    }
    pen.textAlign = "center";
    for (const { value, label } of timeTicks) {
      const across = x(value * timeUnit.seconds);
      segment(pen, sharp(across), box.top, sharp(across), box.bottom + 3);
      pen.fillText(label, across, box.bottom + 12);
    }
  });
  pen.fillText(`time [${timeUnit.symbol}]`, (box.left + box.right) / 2, box.bottom + 28);

  const units = [...new Set(lines.map((line) => line.unit))].filter(Boolean).join(", ");
  if (units) {
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(`[${units}]`, -(box.top + box.bottom) / 2, 7, box.bottom - box.top);
    pen.restore();
  }
}

function drawShade({ pen, box, x }, values) {
  const { first, last } = visibleRows();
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

function drawLine({ pen, x, y }, line, style) {
  const { first, last } = visibleRows();
  const { values } = line;
  const width = last - first > 4000 ? 1 : 1.6;
  stroke(pen, style, width, () => {
    for (let row = first; row <= last; row++) {
      if (values[row] === null) continue;
      const across = x(times[row]);
      const up = y(values[row]);
      // A piece begins one pixel early, so that a lone point shows.
      if (row === first || values[row - 1] === null) pen.moveTo(across - 1, up);
      else if (line.stepped) pen.lineTo(across, y(values[row - 1]));
      pen.lineTo(across, up);
    }
  });
}

function drawPointer({ pen, box, x }) {
  if (drag && !drag.isPanning) {
    pen.fillStyle = colour("shade");
    pen.fillRect(x(drag.start), box.top, x(drag.end) - x(drag.start), box.bottom - box.top);
  } else if (cursor !== null) {
    const across = x(times[cursor]);
    stroke(pen, colour("quiet"), 1, () => segment(pen, across, box.top, across, box.bottom));
  }
}

/** The text beside a line's name: its value under the pointer, or else its description if there is room. */
function readout(panel, line) {
  if (cursor === null) return panel.lines.length === 1 && !panel.shade ? line.about : "";
  const value = line.boolean ? Boolean(line.values[cursor]) : line.values[cursor];
  return `${value ?? "no number"} ${line.unit}`;
}

function draw(panel) {
  const { canvas, lines } = panel;
  const width = canvas.clientWidth;
  const height = canvas.clientHeight;
  // Setting the size also clears the canvas.
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);

  const box = { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
  const range = valueRange(panel.linesOfFigure);
  const x = (time) => box.left + ((time - view.start) / lengthOf(view)) * (box.right - box.left);
  const y = (value) => box.bottom - ((value - range.low) / (range.high - range.low)) * (box.bottom - box.top);
  const frame = { pen, box, x, y, range };
  drawAxes(frame, lines);

  pen.beginPath();
  pen.rect(box.left, 0, box.right - box.left, box.bottom);
  pen.clip();
  if (panel.shade) drawShade(frame, panel.shade.values);
  drawMarks(frame, lines);
  for (const [index, line] of lines.entries()) {
    line.key.swatch.style.background = lineColour(index);
    line.key.readout.textContent = readout(panel, line);
    if (line.isShown) drawLine(frame, line, lineColour(index));
  }
  drawPointer(frame);
}

function drawAllPanels() {
  for (const panel of panels) draw(panel);
}

/** Redraws the plots on screen, once for each frame. The others follow when they scroll into view. */
function redraw() {
  if (isRedrawPending) return;
  isRedrawPending = true;
  requestAnimationFrame(() => {
    isRedrawPending = false;
    statusLine.textContent = cursor === null ? advice : `t = ${times[cursor]} s`;
    for (const panel of panels) {
      if (panel.isOnScreen) draw(panel);
    }
  });
}

/** Shows a stretch of time, moved and cut so that it lies inside the run. */
function show(start, end) {
  // A shorter stretch would have too few digits left to place the points.
  const shortest = 1e-11 * Math.max(Math.abs(start), lengthOf(wholeRun));
  const length = Math.min(Math.max(end - start, shortest), lengthOf(wholeRun));
  const from = clamp(start, wholeRun.start, wholeRun.end - length);
  view = { start: from, end: from + length };
  redraw();
}

function showWholeRun() {
  show(wholeRun.start, wholeRun.end);
}

function zoom(factor, centre = (view.start + view.end) / 2) {
  show(centre - (centre - view.start) * factor, centre + (view.end - centre) * factor);
}

function handlePointer(canvas) {
  const timeAt = (event) => {
    const share = (event.offsetX - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
    return view.start + clamp(share, 0, 1) * lengthOf(view);
  };
  const forgetPointer = () => {
    cursor = null;
    drag = null;
    redraw();
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    drag = { start: timeAt(event), end: timeAt(event), isPanning: event.shiftKey };
  };
  canvas.onpointermove = (event) => {
    const time = timeAt(event);
    cursor = nearestRow(time);
    if (drag?.isPanning) show(view.start + drag.start - time, view.end + drag.start - time);
    else if (drag) drag.end = time;
    redraw();
  };
  canvas.onpointerup = () => {
    // A drag of a few pixels is a click, and does not zoom.
    if (drag && Math.abs(lengthOf(drag)) > 0.004 * lengthOf(view)) {
      show(Math.min(drag.start, drag.end), Math.max(drag.start, drag.end));
    }
    drag = null;
    redraw();
  };
  canvas.onpointerleave = forgetPointer;
  canvas.onpointercancel = forgetPointer;
  canvas.ondblclick = showWholeRun;
  canvas.onwheel = (event) => {
    // The wheel alone scrolls the page.
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.25 : 0.8, timeAt(event));
  };
}

/** Adds an entry to a legend. A click turns it on or off, and tells `toggle` which. */
function addKey(parent, text, toggle) {
  const button = addElement(parent, "button", "key");
  const swatch = addElement(button, "i");
  button.append(text);
  button.ariaPressed = "true";
  button.onclick = () => {
    const isOn = button.ariaPressed === "false";
    button.ariaPressed = String(isOn);
    toggle(isOn);
    redraw();
  };
  return { button, swatch, readout: addElement(button, "span") };
}

/** The panels of a figure share one vertical scale, so each adds its lines to `linesOfFigure`. */
function addPanel(parent, { lines, shade }, linesOfFigure) {
  const figure = addElement(parent, "figure");
  const caption = addElement(figure, "figcaption");
  const canvas = addElement(figure, "canvas");
  const panel = { canvas, lines: [], shade: series[shade], linesOfFigure, isOnScreen: true };
  for (const index of lines) {
    const line = { ...series[index], isShown: true };
    line.key = addKey(caption, line.name, (isOn) => {
      line.isShown = isOn;
    });
    line.key.button.title = line.about;
    panel.lines.push(line);
    linesOfFigure.push(line);
  }
  canvas.role = "img";
  canvas.ariaLabel = `${panel.lines.map((line) => line.name).join(", ")} over time`;
  handlePointer(canvas);
  const observer = new IntersectionObserver((entries) => {
    panel.isOnScreen = entries.at(-1).isIntersecting;
    if (panel.isOnScreen) draw(panel);
  });
  observer.observe(figure);
  panels.push(panel);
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
document.getElementById("zoom-in").onclick = () => zoom(0.5);
document.getElementById("zoom-out").onclick = () => zoom(2);
document.getElementById("reset").onclick = showWholeRun;
window.onresize = redraw;
matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
window.onbeforeprint = drawAllPanels;
drawAllPanels();
