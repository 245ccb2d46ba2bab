// A panel of a sweep has hundreds of lines or thousands of dots. They are drawn once into a picture, so that a
// move of the pointer costs only the few cases that stand out.
/* global colour, stroke, segment, openFrame, clipToBox, addElement, addCanvas, choices, focusedCases */
/* exported REACH, withUnit, drawCross, addPanel */

/** The pointer finds a case up to this many pixels away. */
const REACH = 8;

function withUnit(variable, value) {
  if (value === null) return "no number";
  return `${variable.boolean ? Boolean(value) : value} ${variable.unit}`.trim();
}

/** The mark of a failed case. */
function drawCross(pen, style, across, up) {
  stroke(pen, style, 1.6, () => {
    segment(pen, across - 4, up - 4, across + 4, up + 4);
    segment(pen, across - 4, up + 4, across + 4, up - 4);
  });
}

/** Makes the panel's `picture` of all cases and its `frame` anew, if they are stale. */
function refresh(panel, plot) {
  const { canvas, picture } = panel;
  const stretch = plot.stretch();
  const state = [choices.revision, stretch.start, stretch.end, canvas.clientWidth, devicePixelRatio, colour("paper")].join();
  if (state === panel.state) return;
  panel.state = state;
  panel.frame = openFrame(canvas, stretch, plot.range());
  clipToBox(panel.frame);
  plot.drawAll(panel.frame);
  picture.width = canvas.width;
  picture.height = canvas.height;
  picture.getContext("2d").drawImage(canvas, 0, 0);
}

function drawPanel(panel, plot) {
  const { canvas, picture } = panel;
  // A page in a hidden frame has no size yet.
  if (canvas.clientWidth === 0) return;
  refresh(panel, plot);
  const frame = openFrame(canvas, panel.frame.stretch, panel.frame.range);
  const { pen } = frame;
  plot.drawAxes(frame);
  clipToBox(frame);
  const focused = focusedCases().filter(plot.has);
  pen.globalAlpha = focused.length > 0 ? 0.3 : 1;
  pen.drawImage(picture, 0, 0, picture.width / devicePixelRatio, picture.height / devicePixelRatio);
  pen.globalAlpha = 1;
  for (const item of focused) plot.drawFocused(frame, item);
  plot.drawOnTop?.(frame);
}

/**
 * Adds a figure, whose `frame` tells where things are drawn. The `plot` has:
 *
 * - `name` and `remark` for the caption, and `label` for readers of the screen;
 * - `stretch()` and `range()` for the axes, and `drawAxes(frame)`;
 * - `drawAll(frame)` for the picture, `drawFocused(frame, item)` for a case that it `has(item)`, and perhaps `drawOnTop(frame)`.
 */
function addPanel(parent, plot) {
  const figure = addElement(parent, "figure");
  const caption = addElement(figure, "figcaption", "", plot.name);
  addElement(caption, "span", "quiet", plot.remark);
  caption.title = plot.remark;
  const panel = { picture: document.createElement("canvas"), frame: null, state: "" };
  panel.canvas = addCanvas(figure, plot.label, () => drawPanel(panel, plot));
  return panel;
}
