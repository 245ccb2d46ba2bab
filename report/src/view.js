// The stretch of time that all plots show, the ways to change it, and when the plots are drawn.
/* global MARGIN, lengthOf, clamp, colour, addElement */
/* exported drawDrag, handlePointer, addKey, addCanvas, showPlots */

/** Each has the function `draw`, and knows whether it `isOnScreen`. */
const panels = [];
let wholeRun = null;
/** The stretch of time that is shown. */
let view = null;
/** The times at which a drag began and at which it is, or null. */
let drag = null;
let isRedrawPending = false;

function drawAllPanels() {
  for (const panel of panels) panel.draw();
}

/** Redraws the plots on screen, once for each frame. The others follow when they scroll into view. */
function redraw() {
  if (isRedrawPending) return;
  isRedrawPending = true;
  requestAnimationFrame(() => {
    isRedrawPending = false;
    for (const panel of panels) {
      if (panel.isOnScreen) panel.draw();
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

/** Shades the stretch that a drag will zoom to, and says whether there is one. */
function drawDrag({ pen, box, x }) {
  if (!drag || drag.isPanning) return false;
  pen.fillStyle = colour("shade");
  pen.fillRect(x(drag.start), box.top, x(drag.end) - x(drag.start), box.bottom - box.top);
  return true;
}

/**
 * Lets the pointer zoom and pan on a plot over time. `point` is told the time under the pointer and the event, or
 * null when the pointer leaves. `click` is told the event of a click.
 */
function handlePointer(canvas, point, click) {
  const timeAt = (event) => {
    const share = (event.offsetX - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
    return view.start + clamp(share, 0, 1) * lengthOf(view);
  };
  const forgetPointer = () => {
    point(null);
    drag = null;
    redraw();
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    drag = { start: timeAt(event), end: timeAt(event), isPanning: event.shiftKey };
  };
  canvas.onpointermove = (event) => {
    const time = timeAt(event);
    point(time, event);
    if (drag?.isPanning) show(view.start + drag.start - time, view.end + drag.start - time);
    else if (drag) drag.end = time;
    redraw();
  };
  canvas.onpointerup = (event) => {
    // A drag of a few pixels is a click, and does not zoom.
    if (drag && Math.abs(lengthOf(drag)) > 0.004 * lengthOf(view)) {
      show(Math.min(drag.start, drag.end), Math.max(drag.start, drag.end));
    } else if (drag && !drag.isPanning) {
      click?.(event);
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

/** Adds a canvas to a figure. `draw` is called whenever it is on screen and may have changed. */
function addCanvas(figure, label, draw) {
  const canvas = addElement(figure, "canvas");
  canvas.role = "img";
  canvas.ariaLabel = label;
  const panel = { draw, isOnScreen: true };
  const observer = new IntersectionObserver((entries) => {
    panel.isOnScreen = entries.at(-1).isIntersecting;
    if (panel.isOnScreen) draw();
  });
  observer.observe(figure);
  panels.push(panel);
  return canvas;
}

/** Draws all plots for the first time, over the whole run. */
function showPlots(start = 0, end = 0) {
  // An axis needs some length, even for a run of one row or none.
  wholeRun = { start, end: end > start ? end : start + 1 };
  view = wholeRun;
  document.getElementById("zoom-in").onclick = () => zoom(0.5);
  document.getElementById("zoom-out").onclick = () => zoom(2);
  document.getElementById("reset").onclick = showWholeRun;
  window.onresize = redraw;
  matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
  window.onbeforeprint = drawAllPanels;
  drawAllPanels();
}
