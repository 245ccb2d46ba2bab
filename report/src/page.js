"use strict";
// Draws the plots. All of them show one stretch of time, and zoom together.

const { times, series, figures, marks } = JSON.parse(document.getElementById("data").textContent);
const MARGIN = { left: 64, right: 14, top: 12, bottom: 36 };
const TIME_UNITS = [[86400, "d"], [3600, "h"]];
const first = times[0] ?? 0;
const whole = [first, times.at(-1) > first ? times.at(-1) : first + 1];
const panels = [];
const hiddenKinds = new Set();
let view = whole;
let cursor = null;
let drag = null;
let isRedrawPending = false;

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
const lineColour = (index) => colour("lines").split(/\s+/).at(index % 11);

function element(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

/** The index of the last entry of `list` that is at or before `time`, or 0. */
function indexAt(list, time) {
  let [low, high] = [0, list.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (list[middle] <= time) low = middle;
    else high = middle;
  }
  return low;
}

/** About `count` round numbers from `low` to `high`, each with its label. */
function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.75 * rough);
  const size = Math.max(Math.abs(low), Math.abs(high));
  const result = [];
  for (let index = Math.ceil(low / step); index * step <= high && result.length < 40; index++) {
    const value = Number((index * step).toPrecision(14));
    result.push([value, value !== 0 && (size >= 1e6 || size < 1e-3) ? value.toExponential() : String(value)]);
  }
  return result;
}

/** The rows in view, with one more at each end so that lines reach the edges. */
function visibleRows() {
  return [indexAt(times, view[0]), Math.min(indexAt(times, view[1]) + 1, times.length - 1)];
}

function valueRange(lines) {
  const [start, end] = visibleRows();
  let [low, high] = [Infinity, -Infinity];
  for (const line of lines.filter((line) => line.isShown)) {
    for (const value of line.values.slice(start, end + 1)) {
      if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  if (low > high || lines.every((line) => line.boolean)) return [-0.15, 1.15];
  const room = high - low > 1e-12 * Math.abs(high) ? 0.07 * (high - low) : 0.05 * Math.abs(high) || 1;
  return [low - room, high + room];
}

function stroke(pen, style, width, trace) {
  Object.assign(pen, { strokeStyle: style, lineWidth: width, lineJoin: "round" });
  pen.beginPath();
  trace();
  pen.stroke();
}

function segment(pen, x0, y0, x1, y1) {
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
}

function drawAxes({ pen, box, x, y, range }, lines) {
  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: colour("quiet"), textBaseline: "middle" });
  const [seconds, timeUnit] = TIME_UNITS.find(([seconds]) => view[1] - view[0] >= 5 * seconds) ?? [1, "s"];
  const truths = [[0, "false"], [1, "true"]];
  const levels = lines.every((line) => line.boolean) ? truths : ticks(...range, (box.bottom - box.top) / 36);
  stroke(pen, colour("rule"), 1, () => {
    pen.textAlign = "right";
    for (const [value, label] of levels) {
      segment(pen, box.left, Math.round(y(value)) + 0.5, box.right, Math.round(y(value)) + 0.5);
      pen.fillText(label, box.left - 6, y(value), box.left - 22);
    }
    pen.textAlign = "center";
    for (const [count, label] of ticks(view[0] / seconds, view[1] / seconds, (box.right - box.left) / 70)) {
      const time = count * seconds;
      segment(pen, Math.round(x(time)) + 0.5, box.top, Math.round(x(time)) + 0.5, box.bottom + 3);
      pen.fillText(label, x(time), box.bottom + 12);
    }
  });
  pen.fillText(`time [${timeUnit}]`, (box.left + box.right) / 2, box.bottom + 28);
  const units = [...new Set(lines.map((line) => line.unit))].filter(Boolean).join(", ");
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(units && `[${units}]`, -(box.top + box.bottom) / 2, 7, box.bottom - box.top);
  pen.restore();
}

function drawShade({ pen, box, x }, values) {
  const [start, end] = visibleRows();
  pen.fillStyle = colour("shade");
  pen.beginPath();
  for (let row = start; row < end; row++) {
    if (values[row]) pen.rect(x(times[row]), box.top, x(times[row + 1]) - x(times[row]), box.bottom - box.top);
  }
  pen.fill();
}

/** Events are ticks along the top, a row for each kind, and faint lines as well while they are few. */
function drawMarks({ pen, box, x }, lines) {
  const own = marks.filter((mark) => !hiddenKinds.has(mark.kind) && lines.some((line) => line.model === mark.model));
  for (const { kind, times: all } of own) {
    const shown = all.slice(indexAt(all, view[0]), indexAt(all, view[1]) + 1);
    const top = kind === "time" ? 0 : 5;
    const trace = (from, to) => () => shown.forEach((time) => segment(pen, x(time), from, x(time), to));
    const isSparse = box.right > 600 && shown.length < box.right / 24;
    pen.globalAlpha = shown.length < (box.right - box.left) / 3 ? 1 : 0.35;
    stroke(pen, colour(kind), 1.2, trace(top, kind === "time" ? 4 : box.top));
    pen.globalAlpha = 0.2;
    if (isSparse) stroke(pen, colour(kind), 1, trace(box.top, box.bottom));
  }
  pen.globalAlpha = 1;
}

function drawLine({ pen, box, x, y }, line, style) {
  const [start, end] = visibleRows();
  const { values } = line;
  stroke(pen, style, end - start > 4000 ? 1 : 1.6, () => {
    for (let row = start; row <= end; row++) {
      if (values[row] === null) continue;
      const [across, up] = [x(times[row]), y(values[row])];
      if (row === start || values[row - 1] === null) pen.moveTo(across - 1, up);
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
    stroke(pen, colour("quiet"), 1, () => segment(pen, x(times[cursor]), box.top, x(times[cursor]), box.bottom));
  }
}

function draw(panel) {
  const { canvas, lines } = panel;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const box = { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
  const range = valueRange(panel.sameScale);
  const x = (time) => box.left + ((time - view[0]) / (view[1] - view[0])) * (box.right - box.left);
  const y = (value) => box.bottom - ((value - range[0]) / (range[1] - range[0])) * (box.bottom - box.top);
  const frame = { pen, box, x, y, range };
  drawAxes(frame, lines);
  pen.beginPath();
  pen.rect(box.left, 0, box.right - box.left, box.bottom);
  pen.clip();
  if (panel.shade) drawShade(frame, panel.shade.values);
  drawMarks(frame, lines);
  lines.forEach((line, index) => {
    line.swatch.style.background = lineColour(index);
    const value = line.boolean ? Boolean(line.values[cursor]) : line.values[cursor];
    line.readout.textContent = cursor === null ? (lines.length === 1 && !panel.shade ? line.about : "") : `${value ?? "no number"} ${line.unit}`;
    if (line.isShown) drawLine(frame, line, lineColour(index));
  });
  drawPointer(frame);
}

/** Redraws the plots on screen. The others follow when they scroll into view. */
function redraw() {
  if (isRedrawPending) return;
  isRedrawPending = true;
  requestAnimationFrame(() => {
    isRedrawPending = false;
    statusLine.textContent = cursor === null ? advice : `t = ${times[cursor]} s`;
    panels.filter((panel) => panel.isOnScreen).forEach(draw);
  });
}

function show(start, end) {
  const least = 1e-11 * Math.max(Math.abs(start), whole[1] - whole[0]);
  const length = Math.min(Math.max(end - start, least), whole[1] - whole[0]);
  const from = Math.max(whole[0], Math.min(start, whole[1] - length));
  view = [from, from + length];
  redraw();
}

function zoom(factor, centre = (view[0] + view[1]) / 2) {
  show(centre - (centre - view[0]) * factor, centre + (view[1] - centre) * factor);
}

function listen(canvas) {
  const timeAt = (event) => {
    const share = (event.offsetX - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
    return view[0] + Math.min(Math.max(share, 0), 1) * (view[1] - view[0]);
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    drag = { start: timeAt(event), end: timeAt(event), isPanning: event.shiftKey };
  };
  canvas.onpointermove = (event) => {
    const time = timeAt(event);
    const row = indexAt(times, time);
    cursor = times.length ? row + Number(times[row + 1] - time < time - times[row]) : null;
    if (drag?.isPanning) show(view[0] + drag.start - time, view[1] + drag.start - time);
    else if (drag) drag.end = time;
    redraw();
  };
  canvas.onpointerup = () => {
    if (drag && Math.abs(drag.end - drag.start) > 0.004 * (view[1] - view[0])) {
      show(Math.min(drag.start, drag.end), Math.max(drag.start, drag.end));
    }
    drag = null;
    redraw();
  };
  canvas.onpointerleave = canvas.onpointercancel = () => {
    cursor = drag = null;
    redraw();
  };
  canvas.ondblclick = () => show(...whole);
  canvas.onwheel = (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.25 : 0.8, timeAt(event));
  };
}

/** A legend entry that calls `toggle` with whether it is now on. */
function addKey(parent, text, toggle) {
  const key = element(parent, "button", "key");
  const swatch = element(key, "i");
  key.append(text);
  key.ariaPressed = "true";
  key.onclick = () => {
    key.ariaPressed = String(key.ariaPressed === "false");
    toggle(key.ariaPressed === "true");
    redraw();
  };
  return { key, swatch, readout: element(key, "span") };
}

function addPanel(parent, { lines, shade }, sameScale) {
  const figure = element(parent, "figure");
  const caption = element(figure, "figcaption");
  const panel = { canvas: element(figure, "canvas"), shade: series[shade], sameScale, isOnScreen: true };
  panel.lines = lines.map((index) => {
    const line = { ...series[index], isShown: true };
    Object.assign(line, addKey(caption, line.name, (isOn) => (line.isShown = isOn)));
    line.key.title = line.about;
    return line;
  });
  sameScale.push(...panel.lines);
  Object.assign(panel.canvas, { role: "img", ariaLabel: `${panel.lines.map((line) => line.name).join(", ")} over time` });
  listen(panel.canvas);
  new IntersectionObserver((entries) => {
    panel.isOnScreen = entries.at(-1).isIntersecting;
    if (panel.isOnScreen) draw(panel);
  }).observe(figure);
  panels.push(panel);
}

const statusLine = document.querySelector("#toolbar > .quiet");
const advice = statusLine.textContent;
for (const figure of figures) {
  const section = element(document.getElementById("plots"), "section");
  if (figure.title) element(section, "h3", "", figure.title);
  const shades = [...new Set(figure.panels.map((panel) => series[panel.shade]?.name))].filter(Boolean);
  if (shades.length) {
    const names = shades.length > 2 ? `${shades[0]} … ${shades.at(-1)}` : shades.join(", ");
    element(section, "div", "quiet", `Shaded while true: ${names}`);
  }
  const grid = element(section, "div", figure.panels.length > 1 ? "panels small" : "panels");
  const sameScale = [];
  figure.panels.forEach((panel) => addPanel(grid, panel, sameScale));
}
for (const kind of new Set(marks.map((mark) => mark.kind))) {
  const toggle = (isOn) => (isOn ? hiddenKinds.delete(kind) : hiddenKinds.add(kind));
  addKey(document.getElementById("kinds"), `${kind} events`, toggle).swatch.style.background = `var(--${kind})`;
}
document.getElementById("zoom-in").onclick = () => zoom(0.5);
document.getElementById("zoom-out").onclick = () => zoom(2);
document.getElementById("reset").onclick = () => show(...whole);
onresize = matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
onbeforeprint = () => panels.forEach(draw);
panels.forEach(draw);
