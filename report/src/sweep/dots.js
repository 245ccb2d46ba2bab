// The plot of one variable's final value against the chosen parameter, with a dot for each case.
/* global colour, valueRange, stroke, drawAxes, traceLine, cases, choices, isShown, hover, hoverInPlot, togglePin */
/* global REACH, drawCross, addPanel, withUnit */
/* exported addFinalPanel */

/** Where a case is drawn. A failed one has no final value, and is marked above the plot. */
function dotPlace({ x, y, box }, dot) {
  return { x: x(choices.axis.placeOf(dot.item)), y: dot.item.failed ? box.top / 2 : y(dot.value) };
}

function drawDot(frame, dot, radius) {
  const { pen } = frame;
  const { x, y } = dotPlace(frame, dot);
  if (dot.item.failed) {
    drawCross(pen, colour("state"), x, y);
    return;
  }
  pen.fillStyle = dot.item.colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

/** Joins the cases that differ only in the chosen parameter. A case with no final value leaves a gap. */
function drawChains(frame, dots) {
  const { axis } = choices;
  frame.pen.globalAlpha = 0.45;
  stroke(frame.pen, colour("quiet"), 1, () => {
    for (const chain of axis.chains.filter((chain) => chain.length > 1)) {
      const values = chain.map((item) => (isShown(item) ? dots.get(item).value : null));
      traceLine(frame, chain.map(axis.placeOf), values, false);
    }
  });
  frame.pen.globalAlpha = 1;
}

function nearestDot(frame, dots, event) {
  let nearest = null;
  let least = REACH;
  for (const dot of dots) {
    const { x, y } = dotPlace(frame, dot);
    const distance = Math.hypot(x - event.offsetX, y - event.offsetY);
    if (distance <= least) {
      nearest = dot;
      least = distance;
    }
  }
  return nearest;
}

/** The least and the greatest final value, in words. */
function finalSpread(variable) {
  const values = variable.finalValues.filter((value) => value !== null);
  if (values.length === 0) return "none";
  const low = Math.min(...values);
  const high = Math.max(...values);
  if (low === high) return withUnit(variable, low);
  return `${variable.boolean ? false : low} to ${withUnit(variable, high)}`;
}

function addFinalPanel(parent, variable) {
  const dots = new Map(cases.map((item, index) => [item, { item, value: variable.finalValues[index] }]));
  const has = (item) => choices.axis.placeOf(item) !== null && (item.failed || dots.get(item).value !== null);
  const shownDots = () => [...dots.values()].filter((dot) => has(dot.item) && isShown(dot.item));
  const panel = addPanel(parent, {
    name: "Final value",
    remark: finalSpread(variable),
    label: `The final value of ${variable.name} in each case`,
    stretch: () => choices.axis.stretch,
    range: () => valueRange([shownDots().map((dot) => dot.value)], variable.boolean),
    drawAxes(frame) {
      const { axis } = choices;
      const label = axis.unit ? `${axis.name} [${axis.unit}]` : axis.name;
      const count = (frame.box.right - frame.box.left) / 60;
      drawAxes(frame, { label, ticks: axis.ticks(frame.stretch, count) }, [variable]);
    },
    drawAll(frame) {
      drawChains(frame, dots);
      const shown = shownDots();
      for (const dot of shown) drawDot(frame, dot, shown.length > 100 ? 1.8 : 3.5);
    },
    has,
    drawFocused: (frame, item) => drawDot(frame, dots.get(item), 5.5),
  });

  panel.canvas.onpointermove = (event) => {
    const dot = nearestDot(panel.frame, shownDots(), event);
    if (dot) hoverInPlot(dot.item, event, dot.item.failed ? "" : `final ${variable.name}: ${withUnit(variable, dot.value)}`);
    else hover(null);
  };
  panel.canvas.onpointerleave = () => hover(null);
  panel.canvas.onclick = (event) => {
    const dot = nearestDot(panel.frame, shownDots(), event);
    if (dot) togglePin(dot.item);
  };
}
