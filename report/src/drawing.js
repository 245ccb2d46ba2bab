"use strict";
// Axes, lines and colours, for every page with plots. A page joins this, view.js and its own scripts into one.
/* exported MARGIN, lengthOf, clamp, lineColour, addElement, nearestRow, valueRange */
/* exported openFrame, timeAxis, drawAxes, clipToBox, traceLine */

const MARGIN = { left: 64, right: 14, top: 12, bottom: 36 };
const TIME_UNITS = [
  { seconds: 86400, symbol: "d" },
  { seconds: 3600, symbol: "h" },
];
const BOOLEAN_TICKS = [
  { value: 0, label: "false" },
  { value: 1, label: "true" },
];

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

function nearestRow(times, time) {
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

/** The rows in a stretch of time, with one more at each end so that lines reach the edges. */
function rowsIn(times, stretch) {
  return {
    first: indexAt(times, stretch.start),
    last: Math.min(indexAt(times, stretch.end) + 1, times.length - 1),
  };
}

/** The range of an axis: all numbers in the `lists`, and some room at both ends. */
function valueRange(lists, isBoolean) {
  let low = Infinity;
  let high = -Infinity;
  for (const list of lists) {
    for (const value of list) {
      if (value === null) continue;
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
  }
  const hasNoValue = low > high;
  if (hasNoValue || isBoolean) return { low: -0.15, high: 1.15 };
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

/**
 * Clears a canvas for a plot of `stretch` across and `range` up. The frame has the pen, the box inside the axes,
 * and the functions `x` and `y`, which give pixels.
 */
function openFrame(canvas, stretch, range) {
  const width = canvas.clientWidth;
  const height = canvas.clientHeight;
  // Setting the size also clears the canvas.
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);

  const box = { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
  const x = (time) => box.left + ((time - stretch.start) / lengthOf(stretch)) * (box.right - box.left);
  const y = (value) => box.bottom - ((value - range.low) / (range.high - range.low)) * (box.bottom - box.top);
  return { pen, box, x, y, stretch, range };
}

/** The label and the ticks of a frame whose stretch is one of time. */
function timeAxis({ box, stretch }) {
  const unit = TIME_UNITS.find((unit) => lengthOf(stretch) >= 5 * unit.seconds) ?? { seconds: 1, symbol: "s" };
  // A tick comes about every 70 pixels across.
  const inUnit = ticks(stretch.start / unit.seconds, stretch.end / unit.seconds, (box.right - box.left) / 70);
  return {
    label: `time [${unit.symbol}]`,
    ticks: inUnit.map(({ value, label }) => ({ value: value * unit.seconds, label })),
  };
}

/** Draws the grid, with `axis` across and the units of the `variables` up. */
function drawAxes({ pen, box, x, y, range }, axis, variables) {
  pen.font = "12px system-ui, sans-serif";
  pen.fillStyle = colour("quiet");
  pen.textBaseline = "middle";
  const isBoolean = variables.every((variable) => variable.boolean);
  // A tick comes about every 36 pixels up.
  const valueTicks = isBoolean ? BOOLEAN_TICKS : ticks(range.low, range.high, (box.bottom - box.top) / 36);
  stroke(pen, colour("rule"), 1, () => {
    pen.textAlign = "right";
    for (const { value, label } of valueTicks) {
      segment(pen, box.left, sharp(y(value)), box.right, sharp(y(value)));
      pen.fillText(label, box.left - 6, y(value), box.left - 22);
    }
    pen.textAlign = "center";
    for (const { value, label } of axis.ticks) {
      const across = x(value);
      segment(pen, sharp(across), box.top, sharp(across), box.bottom + 3);
      pen.fillText(label, across, box.bottom + 12);
    }
  });
  pen.fillText(axis.label, (box.left + box.right) / 2, box.bottom + 28);

  const units = [...new Set(variables.map((variable) => variable.unit))].filter(Boolean).join(", ");
  if (units) {
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(`[${units}]`, -(box.top + box.bottom) / 2, 7, box.bottom - box.top);
    pen.restore();
  }
}

/** Keeps all further drawing off the labels of the axes. */
function clipToBox({ pen, box }) {
  pen.beginPath();
  pen.rect(box.left, 0, box.right - box.left, box.bottom);
  pen.clip();
}

/** Gives the corners of a line to the frame's pen. */
function traceLine({ pen, x, y, stretch }, times, values, isStepped) {
  const { first, last } = rowsIn(times, stretch);
  for (let row = first; row <= last; row++) {
    if (values[row] === null) continue;
    const across = x(times[row]);
    const up = y(values[row]);
    // A piece begins one pixel early, so that a lone point shows.
    if (row === first || values[row - 1] === null) pen.moveTo(across - 1, up);
    else if (isStepped) pen.lineTo(across, y(values[row - 1]));
    pen.lineTo(across, up);
  }
}
