// The system's risk beside the base case's, over the year and over the next hours.

/** @import {Figure, Outlook, RiskLine} from "./api.js" */
/** @import {Parts} from "./parts.js" */
/** @import {Session} from "./session.js" */

import { units } from "./diagram/units.js";
import { byId, html, quiet, table, warning, withUnit } from "./dom.js";

/** @typedef {{figure: Figure | undefined, isFinal: boolean}} Reading */

const YEAR_INDICES = ["ens_mwh_per_year", "hours_per_year", "frequency_per_year", "cost_per_year"];
const NO_OUTAGE_DATA =
  "Nothing ever fails in this case, so these figures are not its risk. Give failure_rate_per_year and repair_hours.";
const FREQUENCY = "frequency_per_year";
const ROUNDING = 1e-9; // exact figures that differ by a smaller share are the same

/**
 * @param {Session} session
 * @param {Parts<RiskLine>} risk
 */
export function drawRisk(session, risk) {
  const { year, base_year, outlook, base_outlook } = risk.latest;
  const isComplete = [year, base_year, outlook, base_outlook].every((part) => part?.final);
  byId("risk").ariaBusy = String(risk.isWorking);
  byId("risk-progress").textContent = progressText(risk, isComplete);
  byId("risk-again").hidden = risk.isWorking || isComplete;
  const yearErrors = errorsOf(year, base_year);
  if (!session.case.has_outage_data && !yearErrors.length) yearErrors.push(NO_OUTAGE_DATA);
  const outlookErrors = errorsOf(outlook, base_outlook).filter((error) => !yearErrors.includes(error));
  const failures = risk.failure ? [risk.failure] : [];
  byId("year").replaceChildren(yearTable(session, risk), ...yearErrors.map(warning));
  byId("outlook").replaceChildren(
    outlookTable(session, risk),
    ...[...outlookErrors, ...failures].map(warning),
    ...(session.operation.out.length ? [quiet(howLongOut(session.operation.out, outlook?.result))] : []),
  );
}

/**
 * @param {string[]} out
 * @param {Outlook | undefined} outlook
 */
function howLongOut(out, outlook) {
  const ofYear = "Over the year, what is out stays out.";
  if (!outlook) return ofYear;
  const [first, ...others] = outlook.out;
  if (first === undefined) return `${ofYear} In the next hours, it is under repair.`;
  if (out.every((name) => outlook.out.includes(name))) return `${ofYear} It does in the next hours too.`;
  const more = others.length ? ` and ${others.length} more` : "";
  return `${ofYear} In the next hours, it is under repair, except ${first}${more}.`;
}

/**
 * @param {Parts<RiskLine>} risk
 * @param {boolean} isComplete
 */
function progressText(risk, isComplete) {
  const hasError = Object.values(risk.latest).some((part) => part.error);
  if (!risk.isWorking && !isComplete) return "Stopped early";
  if (!risk.isWorking) return hasError ? "Not all is known" : "Up to date";
  return Object.values(risk.latest).some((part) => !part.final) ? "Still narrowing" : "Working";
}

/**
 * @param {RiskLine | undefined} now
 * @param {RiskLine | undefined} base
 */
function errorsOf(now, base) {
  const ofBase = base?.error && base.error !== now?.error ? [`Base case: ${base.error}`] : [];
  return now?.error ? [now.error, ...ofBase] : ofBase;
}

/**
 * @param {Session} session
 * @param {Parts<RiskLine>} risk
 */
function yearTable(session, risk) {
  const { year, base_year } = risk.latest;
  const headings = YEAR_INDICES.flatMap((name) =>
    session.case.indices.filter((index) => index.name === name),
  );
  const rows = headings.map((heading) => {
    const base = reading(base_year, base_year?.result?.system[heading.name]);
    const now = reading(year, year?.result?.system[heading.name]);
    return { heading, base, now };
  });
  const said = rows.filter(({ base, now }) => base.figure?.value !== null || now.figure?.value);
  const cells = said.map(({ heading, base, now }) => {
    const figures = besideBase(base, now, risk.isWorking, heading.name);
    return [withUnit(heading), ...figures];
  });
  return table("Risk over the year", ["Over the year", "Base case", "Now"], cells);
}

/**
 * @param {Session} session
 * @param {Parts<RiskLine>} risk
 */
function outlookTable(session, risk) {
  const { outlook, base_outlook } = risk.latest;
  const { hours } = session.operation;
  /** @type {{name: keyof Outlook["system"], words: string, unit: string}[]} */
  const headings = [
    { name: "ens_mwh", words: units.notSupplied, unit: units.amount },
    { name: "probability", words: "Probability", unit: `at ${hours} h` },
  ];
  const rows = headings.map((heading) => {
    const base = reading(base_outlook, base_outlook?.result?.system[heading.name].at(-1));
    const now = reading(outlook, outlook?.result?.system[heading.name].at(-1));
    return [withUnit(heading), ...besideBase(base, now, risk.isWorking, heading.name)];
  });
  return table("Risk over the next hours", [`Next ${hours} hours`, "Base case", "Now"], rows);
}

/**
 * @param {{final: boolean} | undefined} part
 * @param {Figure | undefined} figure
 * @returns {Reading}
 */
export function reading(part, figure) {
  return { figure, isFinal: part?.final ?? false };
}

/**
 * Two cells. The second is marked as higher or lower only if the two intervals do not meet.
 * @param {Reading} base
 * @param {Reading} now
 * @param {boolean} isWorking
 * @param {string} index
 */
export function besideBase(base, now, isWorking, index) {
  const marked = cell(now, isWorking);
  if (liesAbove(now.figure, base.figure)) marked.classList.add("higher");
  // A lower frequency need not be good news: a point that is always short has none.
  if (liesAbove(base.figure, now.figure) && index !== FREQUENCY) marked.classList.add("lower");
  return [cell(base, isWorking), marked];
}

/**
 * @param {Reading} read
 * @param {boolean} isWorking
 */
function cell({ figure, isFinal }, isWorking) {
  if (!figure) return html("span", { class: "quiet" }, isWorking && !isFinal ? "…" : "-");
  return html("span", isFinal ? {} : { class: "narrowing", title: "A first estimate" }, figure.text);
}

/**
 * @param {Figure | undefined} one
 * @param {Figure | undefined} other
 */
function liesAbove(one, other) {
  if (!one || !other || one.low === null || other.high === null) return false;
  return one.text !== other.text && one.low > other.high * (1 + ROUNDING);
}
