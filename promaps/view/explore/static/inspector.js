// The panel on what is selected: what it is, what it does now, its findings, and the form that edits it.

/** @import {Contingency, InspectLine, State} from "./api.js" */
/** @import {Choice, Placed, Session} from "./session.js" */

import { units } from "./diagram/units.js";
import { button, byId, html, quiet, refill, warning } from "./dom.js";
import { componentFindings, contingencyTable, pointFindings, section } from "./findings.js";
import { Form } from "./form.js";
import { nameLink } from "./lists.js";
import { announce } from "./notice.js";
import { Parts } from "./parts.js";
import { KIND_WORDS, numberText } from "./words.js";

/**
 * While a contingency is on the diagram, the list that it came from stays, so that the next can be tried.
 * @typedef {object} Trial
 * @property {Contingency} contingency
 * @property {InspectLine & {part: "contingencies"}} list
 * @property {string[]} outBefore
 */

const HINT =
  "Click a delivery point or a bus, or search for a name. To inspect a line or a generator without switching it, right-click or Shift-click it.";

export class Inspector {
  /** @type {Parts<InspectLine>} */
  #parts = new Parts("inspect", () => this.#drawFindings());
  #isAsked = false;
  /** @type {Map<string, Form>} A form outlives the selection, and so does what is typed in it. */
  #forms = new Map();
  /** @type {State | null} */
  #state = null;
  /** @type {Trial | null} */
  #trial = null;
  #session;
  #show;
  #highlight;

  /**
   * @param {Session} session
   * @param {(choice: Choice) => void} show
   * @param {(names: string[]) => void} highlight
   */
  constructor(session, show, highlight) {
    this.#session = session;
    this.#show = show;
    this.#highlight = highlight;
    session.on("grid", () => this.#drawForm());
    session.on("selection", () => {
      this.#forget();
      this.#drawForm();
      byId("inspect").scrollTop = 0;
    });
  }

  /** @param {State | null} state null while the state is being solved. */
  setState(state) {
    this.#state = state;
    if (state) this.#drawHead();
    else this.#forget();
  }

  /** Ask for the findings, unless that has been done for this selection and state. */
  ask() {
    const placed = this.#placed;
    if (this.#isAsked || !placed) return;
    this.#isAsked = true;
    this.#parts.request({ ...this.#session.situation, name: placed.name });
  }

  focusForm() {
    byId("edit").querySelector("input")?.select();
    byId("edit").querySelector("input")?.focus();
    byId("edit").scrollIntoView({ block: "nearest" });
  }

  get #placed() {
    const { selected, elements } = this.#session;
    return selected && selected.kind !== "bus" ? elements.get(selected.name) : undefined;
  }

  #forget() {
    this.#isAsked = false;
    this.#trial = null;
    this.#highlight([]);
    this.#parts.forget();
    this.#drawHead();
  }

  #drawHead() {
    const { selected } = this.#session;
    if (!selected) return refill(byId("inspected"), quiet(HINT));
    const placed = this.#placed;
    const title = html("h3", {}, selected.name, " ", html("small", {}, KIND_WORDS[selected.kind]));
    const row = html("div", { class: "title-row" }, title, ...(placed ? this.#actions(placed) : []));
    refill(byId("inspected"), row, placed ? this.#whereAndWhat(placed) : this.#atBus(selected.name));
  }

  /** @param {Placed} placed */
  #actions({ kind, name, element }) {
    const edit = button("Edit", () => this.focusForm());
    if (!element.in_service || kind === "load") return [edit];
    return [
      button(this.#session.isOut(name) ? "Put back" : "Take out", () => this.#session.toggle(name)),
      edit,
    ];
  }

  /** @param {Placed} placed */
  #whereAndWhat(placed) {
    const [first = "", second] = placed.buses.map((name) => nameLink({ kind: "bus", name }, this.#show));
    const where = second ? ["From bus ", first, " to bus ", second] : ["At bus ", first];
    return html("p", {}, ...where, ". ", this.#state ? doing(placed, this.#state) : "");
  }

  /** @param {string} bus */
  #atBus(bus) {
    const there = [...this.#session.elements.values()].filter(({ buses }) => buses.includes(bus));
    const items = there.map((placed) => {
      const what = `${KIND_WORDS[placed.kind]}. ${this.#state ? doing(placed, this.#state) : ""}`;
      return html("li", {}, nameLink(placed, this.#show), " ", html("small", {}, what));
    });
    return html("ul", { "aria-label": "At this bus" }, ...items);
  }

  #drawFindings() {
    const placed = this.#placed;
    const parts = this.#parts;
    if (!placed) return refill(byId("findings"));
    if (parts.failure) return refill(byId("findings"), warning(parts.failure));
    if (placed.kind !== "load") return refill(byId("findings"), ...componentFindings(parts));
    const context = { case: this.#session.case, level: this.#session.operation.level };
    refill(byId("findings"), ...pointFindings(parts, { ...context, contingencies: [this.#contingencies()] }));
  }

  #contingencies() {
    const list = this.#trial?.list ?? this.#parts.latest.contingencies;
    const link = (/** @type {Contingency} */ contingency) => {
      const attributes = { class: "link", "aria-pressed": String(contingency === this.#trial?.contingency) };
      return button(contingency.name, () => list && this.#try(contingency, list), attributes);
    };
    const remarks = this.#trial
      ? [quiet("This list is from before you chose one. Click it again to take it off.")]
      : [];
    return section("Worst contingencies", this.#parts, list, (worst) => [
      ...contingencyTable(worst, link),
      ...remarks,
    ]);
  }

  /**
   * @param {Contingency} contingency
   * @param {Trial["list"]} list
   */
  #try(contingency, list) {
    const outBefore = this.#trial?.outBefore ?? this.#session.operation.out;
    const isShown = contingency === this.#trial?.contingency;
    const added = isShown ? [] : contingency.out;
    this.#session.operate({ out: [...new Set([...outBefore, ...added])] });
    this.#trial = isShown ? null : { contingency, list, outBefore };
    this.#highlight(added);
    this.#drawFindings();
    if (isShown) return;
    const pressed = byId("findings").querySelector("[aria-pressed=true]");
    if (pressed instanceof HTMLElement) pressed.focus();
  }

  #drawForm() {
    const placed = this.#placed;
    if (!placed) return byId("edit").replaceChildren();
    const key = `${placed.kind} ${placed.name}`;
    const form = this.#forms.get(key) ?? editingForm(this.#session, placed);
    this.#forms.set(key, form);
    form.setValues(placed.element.values);
    if (!form.element.isConnected) byId("edit").replaceChildren(html("h4", {}, "Edit"), form.element);
  }
}

/**
 * @param {Session} session
 * @param {Placed} placed
 */
function editingForm(session, { kind, name }) {
  const fields = session.case.fields[kind].filter(({ type }) => type !== "bus");
  return new Form(`Edit ${name}`, fields, "Apply", async (values) => {
    const before = session.case;
    if (Object.keys(values).length) await session.change({ action: "edit", name, values });
    const { changes, warnings } = session.case;
    if (changes.length === before.changes.length) return announce("No value was changed.");
    announce([changes.at(-1), ...warnings.filter((text) => !before.warnings.includes(text))].join(". "));
  });
}

/**
 * @param {Placed} placed
 * @param {State} state
 */
function doing({ kind, name, element }, state) {
  if (!element.in_service) return "The case itself has it out of service.";
  if (state.out.includes(name)) return "It is out.";
  const mw = {
    line: state.flow_mw,
    generator: state.output_mw,
    storage: state.output_mw,
    load: state.demand_mw,
  }[kind][name];
  if (mw === undefined) return "";
  const power = `${numberText(Math.abs(mw))} ${units.rate}`;
  if (kind === "load") {
    const short = state.shortage_mw[name];
    return short ? `It is short of ${numberText(short)} of its ${power}.` : `It gets all its ${power}.`;
  }
  const loading = state.loading[name];
  const share = loading === undefined ? "" : `, ${Math.round(100 * loading)} % of its rating`;
  return `It ${kind === "line" ? "carries" : "gives"} ${power}${share}.`;
}
