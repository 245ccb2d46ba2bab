// The plot of one variable over time, with a line for each case that is drawn and the band of all cases.
/* global clamp, colour, nearestRow, rowsIn, valueRange, stroke, timeAxis, drawAxes, traceLine, view, drawDrag, handlePointer */
/* global cases, timeLists, choices, isShown, hover, hoverInPlot, showTip, togglePin, REACH, drawCross, addPanel, withUnit */
/* exported addTimePanel */

/** The bins of a band that are in view. */
function binsInView(band) {
  const binAt = (time) => clamp(Math.floor((time - band.start) / band.width), 0, band.lows.length - 1);
  return { first: binAt(view.start), last: binAt(view.end) };
}

function drawBand({ pen, x, y }, band) {
  const { first, last } = binsInView(band);
  pen.fillStyle = colour("shade");
  pen.beginPath();
  for (let bin = first; bin <= last; bin++) {
    if (band.lows[bin] === null) continue;
    const left = x(band.start + bin * band.width);
    const right = x(band.start + (bin + 1) * band.width);
    pen.rect(left, y(band.highs[bin]), right - left, y(band.lows[bin]) - y(band.highs[bin]));
  }
  pen.fill();
  // The edges have a line, or a thin spike would be too faint to see.
  pen.globalAlpha = 0.6;
  const middles = band.lows.map((low, bin) => band.start + (bin + 0.5) * band.width);
  for (const edge of [band.lows, band.highs]) {
    stroke(pen, colour("quiet"), 0.7, () => traceLine({ pen, x, y, stretch: view }, middles, edge, false));
  }
}

function drawCaseLine(frame, line, style, width) {
  const { times, values } = line;
  stroke(frame.pen, style, width, () => traceLine(frame, times, values, line.stepped));
  const last = values.findLastIndex((value) => value !== null);
  if (line.item.failed && last >= 0) drawCross(frame.pen, style, frame.x(times[last]), frame.y(values[last]));
}

function distanceToSegment(point, from, to) {
  const across = to.x - from.x;
  const up = to.y - from.y;
  const along = ((point.x - from.x) * across + (point.y - from.y) * up) / (across * across + up * up || 1);
  const share = clamp(along, 0, 1);
  return Math.hypot(from.x + share * across - point.x, from.y + share * up - point.y);
}

/** The distance in pixels to a line as it is drawn. The line is traced with a pen that measures. */
function distanceToLine(frame, line, point) {
  let distance = Infinity;
  let corner = null;
  const pen = {
    moveTo(x, y) {
      corner = { x, y };
    },
    lineTo(x, y) {
      distance = Math.min(distance, distanceToSegment(point, corner, { x, y }));
      corner = { x, y };
    },
  };
  const { box } = frame;
  const timeAt = (across) => view.start + ((across - box.left) / (box.right - box.left)) * (view.end - view.start);
  const stretch = { start: timeAt(point.x - REACH), end: timeAt(point.x + REACH) };
  traceLine({ ...frame, pen, stretch }, line.times, line.values, line.stepped);
  return distance;
}

function nearestLine(frame, lines, event) {
  let nearest = null;
  let least = REACH;
  for (const line of lines) {
    const distance = distanceToLine(frame, line, { x: event.offsetX, y: event.offsetY });
    // Of lines that cover each other, the last one is on top.
    if (distance <= least) {
      nearest = line;
      least = distance;
    }
  }
  return nearest;
}

/** Names the cases at the edges of the band, which need not be drawn. */
function showBandTip(variable, time, event) {
  const { band } = variable;
  const bin = Math.floor((time - band.start) / band.width);
  if (typeof band.lows[bin] !== "number") return;
  showTip(event, [
    `All cases, near ${Number(time.toPrecision(6))} s`,
    `greatest: ${withUnit(variable, band.highs[bin])} in case ${band.highCases[bin]}`,
    `least: ${withUnit(variable, band.lows[bin])} in case ${band.lowCases[bin]}`,
  ]);
}

function addTimePanel(parent, variable, index) {
  const lines = new Map();
  for (const item of cases.filter((item) => item.lines?.[index])) {
    lines.set(item, { item, times: timeLists[item.timeList], values: item.lines[index], stepped: variable.stepped });
  }
  const shownLines = () => [...lines.values()].filter((line) => isShown(line.item));
  const hasBand = () => variable.band && choices.showsBand;
  const panel = addPanel(parent, {
    name: variable.name,
    remark: variable.about,
    label: `${variable.name} over time`,
    stretch: () => view,
    range() {
      const cut = (list, { first, last }) => list.slice(first, last + 1);
      const lists = shownLines().map((line) => cut(line.values, rowsIn(line.times, view)));
      if (hasBand()) {
        const bins = binsInView(variable.band);
        lists.push(cut(variable.band.lows, bins), cut(variable.band.highs, bins));
      }
      return valueRange(lists, variable.boolean);
    },
    drawAxes: (frame) => drawAxes(frame, timeAxis(frame), [variable]),
    drawAll(frame) {
      if (hasBand()) drawBand(frame, variable.band);
      const shown = shownLines();
      // Among many, thin lines that show through each other tell where the cases crowd.
      const isCrowded = shown.length > 60;
      frame.pen.globalAlpha = isCrowded ? 0.7 : 1;
      for (const line of shown) {
        drawCaseLine(frame, line, line.item.colour, isCrowded || line.times.length > 4000 ? 1 : 1.6);
      }
    },
    has: (item) => lines.has(item),
    drawFocused(frame, item) {
      drawCaseLine(frame, lines.get(item), colour("paper"), 5);
      drawCaseLine(frame, lines.get(item), item.colour, 2.4);
    },
    drawOnTop: drawDrag,
  });

  const point = (time, event) => {
    hover(null);
    // While a button is held, the pointer zooms or pans.
    if (time === null || event.buttons) return;
    const line = nearestLine(panel.frame, shownLines(), event);
    if (line) {
      const row = nearestRow(line.times, time);
      const rowTime = Number(line.times[row].toPrecision(12));
      // A thinned line has moved its extremes to the ends of their buckets.
      const when = `${line.item.thinned ? "near" : "at"} ${rowTime} s`;
      hoverInPlot(line.item, event, `${variable.name} ${when}: ${withUnit(variable, line.values[row])}`);
    } else if (hasBand()) {
      showBandTip(variable, time, event);
    }
  };
  handlePointer(panel.canvas, point, (event) => {
    const line = nearestLine(panel.frame, shownLines(), event);
    if (line) togglePin(line.item);
  });
}
