/** What is known of each item, and the words for it. */

/** @import {Item, Line, Device, Grid, State, Status} from "./types.js" */
/** @import {RiskScale} from "./risk-scale.js" */

import { units } from "./units.js";

const FULL = 0.995; // of a rating, as in view/plot/scenes.py
const NO_MW = 1e-6; // less is the solver's rounding
const NOUNS = { line: "Line", generator: "Generator", load: "Delivery point", storage: "Store", bus: "Bus" };
const LARGE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

/** @param {number} mw */
export function mwText(mw) {
  return `${(Math.abs(mw) >= 100 ? LARGE : SMALL).format(Math.abs(mw) < NO_MW ? 0 : mw)} ${units.rate}`;
}

/** @param {Item} item */
export function titleOf(item) {
  return `${NOUNS[item.kind]} ${item.name}`;
}

/** @param {Item} item */
export function canToggle(item) {
  return item.kind === "line" || item.kind === "generator";
}

export class Facts {
  /** @type {RiskScale | null} */
  scale = null;
  /** The key of the selected item. */
  selected = "";
  /** The key of the item that the keyboard is at. */
  active = "";
  /** @type {Set<string>} */
  highlighted = new Set();
  /** @type {State | null} */
  #state = null;
  /** @type {Set<string>} */
  #out = new Set();
  /** @type {Set<string>} */
  #outInCase = new Set();

  /** @param {Grid} grid */
  setGrid({ lines, generators, storage }) {
    const unused = [...lines, ...generators, ...storage].filter((each) => each.in_service === false);
    this.#outInCase = new Set(unused.map(({ name }) => name));
  }

  /** @param {State | null} state */
  setState(state) {
    this.#state = state;
    this.#out = new Set(state?.out);
  }

  /** @param {Exclude<keyof State, "out">} column @param {Item} item */
  figure(column, item) {
    const value = this.#state?.[column][item.name];
    return typeof value === "number" ? value : null;
  }

  /** @param {Item} item */
  riskOf(item) {
    return item.kind === "load" ? this.scale?.points.get(item.name) : undefined;
  }

  /** Whether the user has asked for it. @param {Item} item */
  isPicked({ key }) {
    return key === this.selected || key === this.active || this.highlighted.has(key);
  }

  /**
   * A generator is not marked at its limit, since the cheapest always are.
   * @param {Item} item @returns {Status}
   */
  status(item) {
    if (item.kind === "bus") return "plain";
    if (item.kind === "load") return (this.figure("shortage_mw", item) ?? 0) > NO_MW ? "short" : "plain";
    if (this.#out.has(item.name)) return "out";
    const flow = item.kind === "line" ? this.figure("flow_mw", item) : null;
    if (flow === null) return "plain";
    if (Math.abs(flow) <= NO_MW) return "dead";
    return Math.abs(this.figure("loading", item) ?? 0) >= FULL ? "limit" : "flow";
  }

  /** What the case itself has out is no news, and in a large grid it would hide what is. @param {Item} item */
  isAlarming(item) {
    const status = this.status(item);
    if (status === "out") return !this.#outInCase.has(item.name);
    return status === "limit" || status === "short";
  }

  /** The lines of text that tell of an item. @param {Item} item @returns {string[]} */
  describe(item) {
    if (item.kind === "bus") return item.kv ? [`${item.kv} kV`] : [];
    if (item.kind === "line") return this.#describeLine(item);
    if (item.kind === "load") return this.#describeLoad(item);
    const capacity = item.mw === null ? "Unlimited" : mwText(item.mw);
    const output = this.figure("output_mw", item);
    const rows = [`${capacity} at bus ${item.bus.name}`];
    if (this.status(item) === "out") return [...rows, "Out"];
    return output === null || item.kind === "storage" ? rows : [...rows, `Gives ${mwText(output)}`];
  }

  /** @param {Line} line */
  #describeLine(line) {
    const status = this.status(line);
    const flow = this.figure("flow_mw", line) ?? 0;
    const [from, to] = flow < 0 ? [line.to, line.from] : [line.from, line.to];
    const rating = line.mw === null ? "No limit" : `Rated ${mwText(line.mw)}`;
    const ends = `Between ${line.from.name} and ${line.to.name}`;
    if (status === "plain") return [ends, rating];
    if (status === "out" || status === "dead") return [status === "out" ? "Out" : "No flow", ends, rating];
    const loading = line.mw === null ? null : this.figure("loading", line);
    const share = loading === null ? "" : `, loaded ${Math.round(100 * Math.abs(loading))} %`;
    const rows = [`${mwText(Math.abs(flow))} from ${from.name} to ${to.name}`, rating + share];
    return status === "limit" ? [...rows, "At its limit"] : rows;
  }

  /** @param {Device} load */
  #describeLoad(load) {
    const rows = [`Demand ${mwText(this.figure("demand_mw", load) ?? load.mw ?? 0)} at bus ${load.bus.name}`];
    if (this.status(load) === "short") rows.push(`${mwText(this.figure("shortage_mw", load) ?? 0)} short`);
    const risk = this.riskOf(load);
    if (this.scale) rows.push(`${this.scale.title}: ${risk?.text ?? "no figure"}`);
    if (risk?.isDoubtful) rows.push("Not sure: the colour is the most that it may be");
    return rows;
  }
}
