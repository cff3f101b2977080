// What the inspector says of a delivery point or a component, part by part.

/** @import {Case, Contingency, Curve, InspectLine, MarkovModel, PointIndices, Share} from "./api.js" */
/** @import {Child} from "./dom.js" */
/** @import {Parts} from "./parts.js" */

import { chart } from "./chart.js";
import { units, yearlyHeading } from "./diagram/units.js";
import { html, quiet, table, warning, withUnit } from "./dom.js";
import { markovModel } from "./markov.js";
import { counted } from "./words.js";

/**
 * @param {Parts<InspectLine>} parts
 * @param {{case: Case, level: number, contingencies: Child[]}} context
 */
export function pointFindings(parts, context) {
  const { indices, curve } = parts.latest;
  return [
    section("Over the year", parts, indices, (result) => indexTable(result, context.case)),
    ...context.contingencies,
    section("Functioning and failed", parts, indices, pointModel),
    section(`${units.notSupplied} against demand`, parts, curve, (result) =>
      demandCurve(result, context.level),
    ),
  ];
}

/** @param {Parts<InspectLine>} parts */
export function componentFindings(parts) {
  const { models, share } = parts.latest;
  return [
    section("Markov model", parts, models, unitModels),
    section("Share of the risk", parts, share, shareTable),
  ];
}

/**
 * @template Result
 * @param {string} title
 * @param {Parts<InspectLine>} parts
 * @param {{final: boolean, result?: Result | undefined, error?: string | undefined} | undefined} part
 * @param {(result: Result) => Child[]} draw
 */
export function section(title, parts, part, draw) {
  const isBusy = parts.isWorking && !part?.final;
  const waiting = part ? "Still narrowing" : "Working";
  const progress = html("span", { class: "progress" }, part?.final ? "" : isBusy ? waiting : "Stopped early");
  const heading = html("div", { class: "title-row" }, html("h4", {}, title), progress);
  const made = html("section", { "aria-label": title, "aria-busy": String(isBusy) }, heading);
  if (part && !part.final) made.classList.add("estimate");
  if (part?.error) made.append(warning(part.error));
  if (part?.result) made.append(...draw(part.result));
  return made;
}

/**
 * @param {{contingencies: Contingency[], warnings: string[], notes: string[]}} worst
 * @param {(contingency: Contingency) => Child} link
 */
export function contingencyTable(worst, link) {
  if (!worst.contingencies.length) return [quiet("None was found that leaves it short."), ...remarks(worst)];
  const headings = [
    "Click to show",
    withUnit({ words: "Mean short", unit: units.rate }),
    withUnit(yearlyHeading()),
  ];
  const rows = worst.contingencies.map((each) => [
    link(each),
    each.shortage_mw.text,
    each.ens_mwh_per_year.text,
  ]);
  return [table("Worst contingencies", headings, rows), ...remarks(worst)];
}

/**
 * @param {PointIndices} point
 * @param {Case} opened
 */
function indexTable({ indices }, opened) {
  const said = opened.indices.filter(({ name }) => (indices[name]?.text ?? "-") !== "-");
  const made = table(
    "Indices",
    [],
    said.map((heading) => [withUnit(heading), indices[heading.name]?.text ?? ""]),
  );
  made.deleteTHead();
  return [made];
}

/** @param {PointIndices} point */
function pointModel({ model, notes }) {
  return [...(model ? [markovModel(model)] : []), ...notes.map(quiet)];
}

/**
 * @param {Curve} curve
 * @param {number} level
 */
function demandCurve(curve, level) {
  const figures = curve.indices.ens_mwh_per_year ?? [];
  const series = [{ name: `${units.amount} a year`, isBase: false, x: curve.levels, figures }];
  const isWithin = Math.min(...curve.levels) <= level && level <= Math.max(...curve.levels);
  const drawing = chart({
    name: `${units.notSupplied} against demand`,
    xTitle: "Demand level",
    series,
    ...(isWithin && { mark: level }),
  });
  const isExact = figures.every(({ kind }) => kind === "exact");
  return [
    drawing,
    quiet(`In ${units.amount} a year. ${isExact ? "The figures are exact." : "The band is the error."}`),
    ...remarks(curve),
  ];
}

/** @param {MarkovModel[]} models */
function unitModels(models) {
  const [first, ...others] = models;
  if (!first) return [quiet("It never fails.")];
  if (!others.length) return [markovModel(first)];
  const summary = html("summary", {}, `${counted(others.length, "more unit")} can take it out`);
  const folded = html("details", {}, summary, ...others.flatMap(namedModel));
  folded.open = document.querySelector("#findings details[open]") !== null; // each estimate draws it anew
  return [...namedModel(first), folded];
}

/** @param {MarkovModel} model */
function namedModel(model) {
  return [quiet(model.name), markovModel(model)];
}

/** @param {Share} share */
function shareTable(share) {
  const rows = share.units.map((unit) => [unit.name, unit.share.text, unit.ens_mwh_per_year.text]);
  const headings = ["Unit", "Of the system's ENS", withUnit(yearlyHeading())];
  const found = table("Share of the risk", headings, rows);
  return [...(rows.length ? [found] : []), ...remarks(share)];
}

/** @param {{warnings: string[], notes?: string[]}} result */
function remarks({ warnings, notes = [] }) {
  return [...warnings.map(warning), ...notes.filter((note) => !warnings.includes(note)).map(quiet)];
}
