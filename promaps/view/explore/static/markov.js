// A Markov model, as boxes and arrows. One with many states or long names is given as tables.

/** @import {MarkovModel} from "./api.js" */

import { html, svg, table } from "./dom.js";
import { numberText } from "./words.js";

/** @typedef {{x: number, y: number}} Spot */

const WIDTH = 380;
const BOX = { width: 118, height: 44 };
const MOST_DRAWN = 4; // states; with more, the arrows' rates run into each other
const LONGEST_NAME = 15; // characters that fit a box
const LONGEST_PROBABILITY = 13; // the same, after "p = "
const LONGEST_RATE = 21; // characters that fit between two boxes
const APART = 7; // of an arrow from the middle, so that the one back has room
const HEAD = 8;

/** @param {MarkovModel} model */
export function markovModel(model) {
  const count = model.states.length;
  const hasLongName = model.states.some((state) => titleOf(state).length > LONGEST_NAME);
  const hasLongRate = model.transitions.some((transition) => perYear(transition).length > LONGEST_RATE);
  if (count > MOST_DRAWN || hasLongName || hasLongRate) return asTables(model);
  const height = count > 2 ? 220 : 64;
  const spots = new Map(model.states.map(({ name }, place) => [name, spotOf(place, count, height)]));
  const spot = (/** @type {string} */ name) => spots.get(name) ?? { x: 0, y: 0 };
  const rates = model.transitions.map((each) => `${each.from} to ${each.to}: ${perYear(each)}.`);
  const chances = model.states.map((state) => `${state.name}: probability ${chance(state)}.`);
  return svg(
    "svg",
    {
      class: "drawing",
      viewBox: `0 0 ${WIDTH} ${height}`,
      role: "img",
      "aria-label": `Markov model of ${model.name}`,
    },
    svg("desc", {}, [...chances, ...rates].join(" ")),
    ...model.states.map((state, place) => box(state, spot(state.name), place === 0)),
    ...model.transitions.map((each) => arrow(spot(each.from), spot(each.to), perYear(each))),
  );
}

/**
 * Clockwise from the top left corner.
 * @param {number} place
 * @param {number} count
 * @param {number} height
 * @returns {Spot}
 */
function spotOf(place, count, height) {
  const left = BOX.width / 2 + 1;
  const top = BOX.height / 2 + 10;
  const x = count === 3 && place === 2 ? WIDTH / 2 : [1, 2].includes(place) ? WIDTH - left : left;
  return { x, y: place < 2 ? top : height - top };
}

/**
 * @param {MarkovModel["states"][number]} state
 * @param {Spot} spot
 * @param {boolean} isNormal
 */
function box(state, { x, y }, isNormal) {
  const hasRoom = chance(state).length <= LONGEST_PROBABILITY; // a longer one is in the table of indices
  return svg(
    "g",
    { class: isNormal ? "state normal" : "state" },
    svg("rect", { x: x - BOX.width / 2, y: y - BOX.height / 2, ...BOX, rx: 10 }),
    svg("text", { x, y: hasRoom ? y - 4 : y + 4 }, titleOf(state)),
    ...(hasRoom ? [svg("text", { x, y: y + 13 }, `p = ${chance(state)}`)] : []),
  );
}

/** @param {MarkovModel["states"][number]} state */
function titleOf({ name, capacity }) {
  const isPartial = capacity !== null && capacity > 0 && capacity < 1;
  return isPartial ? `${name}, ${numberText(100 * capacity)} %` : name;
}

/**
 * @param {Spot} from
 * @param {Spot} to
 * @param {string} label
 */
function arrow(from, to, label) {
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const ahead = { x: (to.x - from.x) / length, y: (to.y - from.y) / length };
  const start = Math.min(BOX.width / 2 / Math.abs(ahead.x), BOX.height / 2 / Math.abs(ahead.y)) + 5;
  const end = length - start;
  /** @type {(along: number, aside: number) => Spot} */
  const at = (along, aside) => ({
    x: from.x + along * ahead.x + aside * ahead.y,
    y: from.y + along * ahead.y - aside * ahead.x,
  });
  const points = (/** @type {Spot[]} */ ...spots) => spots.map(({ x, y }) => `${x},${y}`).join(" ");
  const labelAt = at(ahead.x && ahead.y ? start + (end - start) / 3 : length / 2, APART + 10);
  const slant = (Math.atan(ahead.y / ahead.x) * 180) / Math.PI;
  const transform = `translate(${labelAt.x} ${labelAt.y}) rotate(${slant})`;
  return svg(
    "g",
    { class: "transition" },
    svg("path", { d: `M${points(at(start, APART), at(end - HEAD, APART))}` }),
    svg("polygon", { points: points(at(end, APART), at(end - HEAD, APART - 4), at(end - HEAD, APART + 4)) }),
    svg("text", { y: 4, transform }, label),
  );
}

/** @param {MarkovModel} model */
function asTables({ name, states, transitions }) {
  const ofStates = states.map((state) => [
    state.name,
    chance(state),
    state.capacity === null ? "-" : `${numberText(100 * state.capacity)} %`,
  ]);
  const ofTransitions = transitions.map((each) => [each.from, each.to, perYear(each)]);
  return html(
    "div",
    {},
    table(`States of ${name}`, ["State", "Probability", "Capacity"], ofStates),
    table(`Transitions of ${name}`, ["From", "To", "Rate"], ofTransitions),
  );
}

/**
 * A probability just under 1 must not read as 1.
 * @param {MarkovModel["states"][number]} state
 */
function chance({ probability, range }) {
  if (range) return range.text;
  return probability < 1 && numberText(probability) === "1" ? "0.9999…" : numberText(probability);
}

/** @param {MarkovModel["transitions"][number]} transition */
function perYear({ rate_per_year, range }) {
  return `${range?.text ?? numberText(rate_per_year ?? Number.NaN)} /yr`;
}
