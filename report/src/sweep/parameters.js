// The cases of a sweep, and the axes along which they can be ordered: one for each parameter, and their numbers.
/* global ticks, valueRange */
/* exported caseCount, span, variables, timeLists, describe, axes */

const { caseCount, span, parameters, variables, timeLists, cases } = JSON.parse(
  document.getElementById("data").textContent,
);
/** A number and perhaps a unit, as in `20 degC`. An array such as `1 2` is none. */
const QUANTITY = /^\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?:\s+([^-+.\d\s].*))?\s*$/i;

/** The start values of a case, each as `name = value`. */
function describe(item) {
  const all = item.startValues.map((value, index) => (value === null ? null : `${parameters[index]} = ${value}`));
  return all.filter((text) => text !== null);
}

/** Values such as 1, 10, 100 and 1000 are spread more evenly by their logarithms. */
function suitsLogarithms(sorted) {
  const low = sorted[0];
  const high = sorted.at(-1);
  const median = sorted[Math.floor((sorted.length - 1) / 2)];
  if (sorted.length < 3 || low <= 0 || high < 100 * low) return false;
  const shareOfRange = (median - low) / (high - low);
  const shareOfDecades = Math.log(median / low) / Math.log(high / low);
  return Math.abs(shareOfDecades - 0.5) < Math.abs(shareOfRange - 0.5);
}

function decadeTicks(stretch, count) {
  const whole = ticks(stretch.start, stretch.end, count).filter(({ value }) => Number.isInteger(value));
  return whole.map(({ value }) => ({ value, label: Math.abs(value) < 4 ? String(Number(`1e${value}`)) : `1e${value}` }));
}

/** The places and ticks of different texts that are numbers in one unit, or null if they are not. */
function numberScale(texts, allowsLogarithms) {
  const matches = texts.map((text) => QUANTITY.exec(text));
  const unit = matches[0]?.[2];
  if (!matches.every((match) => match && match[2] === unit && Number.isFinite(Number(match[1])))) return null;
  const numbers = matches.map((match) => Number(match[1]));
  if (allowsLogarithms && suitsLogarithms([...numbers].sort((first, second) => first - second))) {
    return { unit, places: numbers.map(Math.log10), ticks: decadeTicks, isLogarithmic: true };
  }
  return { unit, places: numbers, ticks: (stretch, count) => ticks(stretch.start, stretch.end, count) };
}

/** Other texts stand side by side, in the order in which they came. */
function textScale(texts) {
  const textTicks = (stretch, count) => {
    const stride = Math.ceil(texts.length / Math.max(count, 1));
    const all = texts.map((text, value) => ({ value, label: text.length > 12 ? `…${text.slice(-11)}` : text }));
    return all.filter(({ value }) => value % stride === 0);
  };
  return { places: texts.map((text, index) => index), ticks: textTicks, isText: true };
}

/** `textOf` gives the value of a case, or null if it has none. Such a case has no place on the axis. */
function makeAxis(name, textOf, { allowsLogarithms }) {
  const texts = [...new Set(cases.map(textOf))].filter((text) => text !== null);
  const scale = numberScale(texts, allowsLogarithms) ?? textScale(texts);
  const places = new Map(texts.map((text, index) => [text, scale.places[index]]));
  texts.sort((first, second) => places.get(first) - places.get(second));
  const range = valueRange([scale.places], false);
  const low = places.get(texts[0]);
  const high = places.get(texts.at(-1));
  const placeOf = (item) => places.get(textOf(item)) ?? null;
  return {
    ...scale,
    name,
    /** The different values, in the order of the axis. */
    texts,
    textOf,
    placeOf,
    /** From 0 for the first value to 1 for the last. */
    shareOf: (item) => (high > low ? (placeOf(item) - low) / (high - low) : 0.5),
    stretch: scale.isText ? { start: -0.5, end: texts.length - 0.5 } : { start: range.low, end: range.high },
    chains: [],
  };
}

/** The groups of cases that differ in this parameter alone, each in the order of its axis. */
function chainsAlong(axis, parameter) {
  const chains = new Map();
  for (const item of cases.filter((item) => axis.placeOf(item) !== null)) {
    const others = JSON.stringify(parameters.map((name, index) => (index === parameter ? null : item.startValues[index])));
    if (!chains.has(others)) chains.set(others, []);
    chains.get(others).push(item);
  }
  return [...chains.values()].map((chain) => chain.sort((first, second) => axis.placeOf(first) - axis.placeOf(second)));
}

function parameterAxis(name, parameter) {
  const axis = makeAxis(name, (item) => item.startValues[parameter] ?? null, { allowsLogarithms: true });
  // A line through a sample would pass over the cases that are left out.
  if (!axis.isText && cases.length === caseCount) axis.chains = chainsAlong(axis, parameter);
  return axis;
}

function caseAxis() {
  const axis = makeAxis("case", (item) => String(item.number), { allowsLogarithms: false });
  axis.ticks = (stretch, count) => ticks(stretch.start, stretch.end, count).filter(({ value }) => Number.isInteger(value));
  return axis;
}

const axes = [...parameters.map(parameterAxis), caseAxis()];
