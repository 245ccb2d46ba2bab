// What the reader has chosen to see, the colours of the cases, and their legend.
/* global colour, lineColour, addElement, addKey, redraw, cases, variables, describe, axes, hover */
/* exported isShown, addControls */

/** page.css has this many colours for lines. */
const DISTINCT_COLOURS = 11;
const hasFewCases = cases.length <= DISTINCT_COLOURS;
const choices = {
  /** It colours many cases, and the final values are plotted against it. */
  axis: axes.find((axis) => axis.texts.length > 1) ?? axes.at(-1),
  showsBand: true,
  showsFailed: true,
  /** The cases that are turned off in the legend. */
  hidden: new Set(),
  /** It rises with each change, so that the panels know when their pictures are stale. */
  revision: 0,
};
const legend = addElement(document.getElementById("toolbar"), "div", "legend");

function isShown(item) {
  return !choices.hidden.has(item) && (choices.showsFailed || !item.failed);
}

/** The colour at `share`, from 0 to 1, of a scale through the evenly spaced `stops`. */
function scaleColour(stops, share) {
  const place = share * (stops.length - 1);
  const index = Math.min(Math.floor(place), stops.length - 2);
  const channels = [1, 3, 5].map((start) => {
    const from = parseInt(stops[index].slice(start, start + 2), 16);
    const to = parseInt(stops[index + 1].slice(start, start + 2), 16);
    return Math.round(from + (to - from) * (place - index));
  });
  return `rgb(${channels.join(" ")})`;
}

/** Gives some cases one colour, and an entry in the legend that turns them off and on. */
function addGroup(text, members, style) {
  for (const item of members) item.colour = style;
  const key = addKey(legend, text, (isOn) => {
    for (const item of members) {
      if (isOn) choices.hidden.delete(item);
      else choices.hidden.add(item);
    }
    choices.revision++;
  });
  key.swatch.style.background = style;
  key.button.ariaPressed = String(!choices.hidden.has(members[0]));
  return key.button;
}

function colourEachCase() {
  for (const [index, item] of cases.entries()) {
    const text = `${item.number}: ${describe(item).join(", ") || "as written"}${item.failed ? " (failed)" : ""}`;
    const button = addGroup(text, [item], lineColour(index));
    button.onpointerenter = () => hover(item);
    button.onpointerleave = () => hover(null);
  }
}

function colourByValue() {
  const { axis } = choices;
  const stops = colour("scale").split(/\s+/);
  const quiet = colour("quiet");
  for (const item of cases) item.colour = axis.placeOf(item) === null ? quiet : scaleColour(stops, axis.shareOf(item));
  if (axis.texts.length > DISTINCT_COLOURS) {
    legend.append(`${axis.name} = ${axis.texts[0]}`);
    addElement(legend, "span", "scale").style.background = `linear-gradient(to right, ${stops.join(", ")})`;
    legend.append(axis.texts.at(-1));
    if (axis.isLogarithmic) addElement(legend, "span", "quiet", " on a logarithmic scale");
    if (axis.isText) addElement(legend, "span", "quiet", " in the order of the cases");
    return;
  }
  for (const [index, text] of axis.texts.entries()) {
    const members = cases.filter((item) => axis.textOf(item) === text);
    // Texts have no order that a scale could show.
    addGroup(`${axis.name} = ${text}`, members, axis.isText ? lineColour(index) : members[0].colour);
  }
}

/** Sets the `colour` of every case, and writes the legend. */
function colourCases() {
  legend.replaceChildren();
  if (hasFewCases) colourEachCase();
  else colourByValue();
  choices.revision++;
  redraw();
}

function addAxisChoice(parent) {
  const label = addElement(parent, "label", "quiet", hasFewCases ? "Final values against " : "Colour and final values by ");
  const select = addElement(label, "select");
  for (const axis of axes) addElement(select, "option", "", axis.name);
  select.selectedIndex = axes.indexOf(choices.axis);
  select.onchange = () => {
    choices.axis = axes[select.selectedIndex];
    // The new legend has no entries that could turn those cases on again.
    if (!hasFewCases) choices.hidden.clear();
    colourCases();
  };
}

/** Adds a key that turns one of the `choices` off and on. */
function addSwitch(parent, text, style, choice) {
  const key = addKey(parent, text, (isOn) => {
    choices[choice] = isOn;
    choices.revision++;
  });
  key.swatch.style.background = style;
  return key;
}

function addControls() {
  const controls = document.getElementById("kinds");
  addAxisChoice(controls);
  if (variables.some((variable) => variable.band)) {
    addSwitch(controls, "all cases", "var(--shade)", "showsBand").swatch.className = "band";
  }
  // A case that blows up before it fails would flatten all others.
  if (cases.some((item) => item.failed)) addSwitch(controls, "× failed", "none", "showsFailed").swatch.remove();
  colourCases();
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", colourCases);
}
