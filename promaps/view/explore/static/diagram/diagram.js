/**
 * The single-line diagram. The page must link diagram.css, and give the container a height.
 *
 * network.js and slots.js arrange the grid, and facts.js reads the state and the risk. For each view, detail.js picks
 * what is shown, and drawing.js draws it with shapes.js and labels.js.
 * pointer.js and keyboard.js take the input.
 */

/** @import {Bus, Grid, Item, Kind, Listeners, Point, Risk, State} from "./types.js" */
import { FEW_BUSES, sceneOf } from "./detail.js";
import { html, set, svg } from "./dom.js";
import { Drawing } from "./drawing.js";
import { canToggle, Facts, titleOf } from "./facts.js";
import { keyRows } from "./key.js";
import { KEYS_HELP, listenToKeys, neighbour, ZOOM_STEP } from "./keyboard.js";
import { keyOf, Network } from "./network.js";
import { nodeAt, Pointer } from "./pointer.js";
import { RiskScale } from "./risk-scale.js";
import { Tip } from "./tip.js";
import { Viewport } from "./viewport.js";

// A crowded view is drawn again once it has been still for so long. A drag may pause, and its end draws at once.
const SETTLE_MS = { usual: 120, dragged: 600 };
const EDGE = 30; // pixels; the view follows the keyboard when it comes so near the edge

export class Diagram {
  #network = new Network({ buses: [], lines: [], generators: [], loads: [], storage: [] });
  #view = new Viewport();
  #facts = new Facts();
  #scene = sceneOf(this.#network, this.#view, this.#facts);
  #drawing = new Drawing(this.#view, this.#facts);
  #tip = new Tip();
  #key = html("div", { class: "dg-key" }, ...keyRows(null));
  #more = html("div", { class: "dg-more", hidden: "" }, "Zoom in to see every element");
  #sheet = svg(
    "svg",
    {
      class: "dg-sheet",
      role: "application",
      tabindex: 0,
      "aria-label": "Single-line diagram",
      "aria-description": KEYS_HELP,
    },
    this.#drawing.group,
  );
  /** The key of the item whose tip is shown. */
  #told = "";
  #settling = 0;
  #listeners;
  #pointer;

  /** @param {HTMLElement} container @param {Listeners} listeners */
  constructor(container, listeners = {}) {
    this.#listeners = listeners;
    const help = html("div", { class: "dg-help", "aria-hidden": true }, KEYS_HELP);
    const stage = html(
      "div",
      { class: "dg-stage" },
      this.#sheet,
      help,
      this.#buttons(),
      this.#more,
      this.#tip.node,
    );
    container.append(html("div", { class: "dg" }, stage, this.#key));
    this.#pointer = this.#listenToPointer();
    this.#listenToKeys();
    new ResizeObserver(() => this.#resize()).observe(stage);
  }

  /** An edited grid keeps the view. @param {Grid} grid */
  setGrid(grid) {
    const before = this.#network;
    this.#network = new Network(grid);
    this.#facts.setGrid(grid);
    const isEdited = this.#network.buses.some((bus) => before.busByName.has(bus.name));
    if (isEdited && !this.#view.isFitted) this.#draw();
    else this.fit();
  }

  /** @param {State | null} state */
  setState(state) {
    this.#facts.setState(state);
    this.#draw();
  }

  /** @param {Risk | null} risk */
  setRisk(risk) {
    this.#facts.scale = risk && new RiskScale(risk);
    this.#key.replaceChildren(...keyRows(this.#facts.scale));
    this.#draw();
  }

  /** It calls no listener. null selects nothing. @param {Kind | null} kind @param {string | null} [name] */
  select(kind, name) {
    this.#facts.selected = kind ? keyOf(kind, name ?? "") : "";
    this.#draw();
  }

  /**
   * Brings an item into view, near enough for its neighbours to be drawn.
   * @param {Kind} kind @param {string} name
   */
  focusOn(kind, name) {
    const item = this.#network.items.get(keyOf(kind, name));
    if (!item) return;
    this.#facts.active = item.key;
    if (this.#scene.size < 1 || !this.#isInSight(item) || this.#network.buses.length > FEW_BUSES)
      this.#closeIn(item);
    this.#draw();
  }

  /** Marks these elements, and no others. @param {Iterable<string>} names */
  highlight(names) {
    this.#facts.highlighted = new Set([...names].map((name) => this.#network.named(name)?.key ?? ""));
    this.#draw();
  }

  fit() {
    this.#measure();
    this.#view.fit(this.#network.buses);
    this.#draw();
  }

  #draw() {
    clearTimeout(this.#settling);
    this.#scene = sceneOf(this.#network, this.#view, this.#facts);
    this.#drawing.draw(this.#scene);
    this.#more.hidden = this.#scene.isComplete;
    set(this.#sheet, { "aria-activedescendant": this.#drawing.nodeOf(this.#facts.active)?.id ?? null });
    this.#tell(this.#network.items.get(this.#told));
  }

  /** After a pan or a zoom. */
  #follow() {
    if (this.#scene.size === 1) {
      this.#draw();
      return;
    }
    this.#drawing.follow();
    clearTimeout(this.#settling);
    this.#settling = setTimeout(
      () => this.#draw(),
      this.#pointer.isDown ? SETTLE_MS.dragged : SETTLE_MS.usual,
    );
  }

  #measure() {
    this.#view.width = this.#sheet.clientWidth;
    this.#view.height = this.#sheet.clientHeight;
  }

  #resize() {
    this.#measure();
    if (this.#view.isFitted) this.#view.fit(this.#network.buses);
    this.#draw();
  }

  /** @param {Point} by */
  #pan(by) {
    this.#view.pan(by);
    this.#follow();
  }

  /** @param {number} factor @param {Point} about */
  #zoom(factor, about = this.#view.middle) {
    this.#view.zoom(factor, about);
    this.#follow();
  }

  /** @param {Item} item */
  #closeIn(item) {
    const view = this.#view;
    const middle = view.toGrid(view.pixelOf(item, 0));
    const distances = this.#network.buses.map((bus) => Math.hypot(bus.x - middle.x, bus.y - middle.y));
    const reach = distances.sort((a, b) => a - b)[FEW_BUSES]; // the circle about the screen then holds few buses
    const factor = reach
      ? Math.hypot(view.middle.x + 2 * EDGE, view.middle.y + 2 * EDGE) / reach / view.scale
      : 1;
    view.zoom(Math.max(factor, 1), view.middle);
    view.centre(view.pixelOf(item, 1));
  }

  /** @param {Item} item */
  #pixelOf(item) {
    return this.#view.pixelOf(item, this.#scene.size);
  }

  /** @param {Item} item */
  #isInSight(item) {
    return this.#view.holds(this.#pixelOf(item), -EDGE);
  }

  /** Shows the tip of an item, or none. @param {Item | undefined} item */
  #tell(item) {
    this.#drawing.nodeOf(this.#told)?.removeAttribute("aria-describedby");
    const node = item && this.#drawing.nodeOf(item.key);
    this.#told = node ? item.key : "";
    node?.setAttribute("aria-describedby", this.#tip.node.id);
    if (!node) {
      this.#tip.hide();
      return;
    }
    const at = this.#view.anchorOf(item, this.#scene.size);
    this.#tip.show(titleOf(item), this.#facts.describe(item), at, this.#view);
  }

  /** @param {Item} item @param {boolean} onlySelect */
  #act(item, onlySelect) {
    this.#facts.active = item.key;
    this.#listeners.onSelect?.(item.kind, item.name);
    if (canToggle(item) && !onlySelect) this.#listeners.onToggle?.(item.kind, item.name);
    this.select(item.kind, item.name);
  }

  /** @param {Bus} bus @param {Point} by */
  #moveBus({ name }, by) {
    const bus = this.#network.busByName.get(name); // the grid may have been set again during a drag
    if (!bus) return;
    const { x, y } = this.#view.toScreen(bus);
    this.#network.move(bus, this.#view.toGrid({ x: x + by.x, y: y + by.y }));
    this.#view.isFitted = false;
    this.#draw();
  }

  /** @param {Bus} bus */
  #dropBus({ name }) {
    const bus = this.#network.busByName.get(name);
    if (bus) this.#listeners.onMoveBus?.(name, bus.x, bus.y);
  }

  get #active() {
    return this.#network.items.get(this.#facts.active);
  }

  /** Puts the keyboard at an item. @param {Item | undefined} item */
  #goTo(item) {
    if (!item) return;
    this.#facts.active = item.key;
    this.#told = item.key;
    if (!this.#isInSight(item)) this.#view.centre(this.#pixelOf(item));
    this.#draw();
  }

  /** The selected item if it is in sight, or else the bus that is nearest to the middle. */
  #start() {
    const known = this.#active ?? this.#network.items.get(this.#facts.selected);
    if (known && this.#isInSight(known)) return known;
    const { x, y } = this.#view.toGrid(this.#view.middle);
    const distance = (/** @type {Bus} */ bus) => Math.hypot(bus.x - x, bus.y - y);
    return this.#network.buses.toSorted((a, b) => distance(a) - distance(b))[0];
  }

  /** @param {Point} direction */
  #step(direction) {
    const from = this.#start();
    if (!from) return;
    const { buses, lines, devices } = this.#scene;
    const among = (/** @type {Item[]} */ items) =>
      neighbour(items, (item) => this.#pixelOf(item), this.#pixelOf(from), direction);
    this.#goTo(among([...buses, ...lines, ...devices]) ?? among(this.#network.buses) ?? from);
  }

  /** @param {number} by */
  #turn(by) {
    const items = [...this.#network.items.values()];
    const now = this.#active ? items.indexOf(this.#active) : -1;
    this.#goTo(items.at((now + by) % items.length));
  }

  #listenToPointer() {
    return new Pointer(this.#sheet, {
      itemAt: (event) => {
        const { kind = "", name = "" } = nodeAt(event)?.dataset ?? {};
        return this.#network.items.get(keyOf(kind, name));
      },
      act: (item, onlySelect) => this.#act(item, onlySelect),
      hover: (item) => (item?.key ?? "") === this.#told || this.#tell(item),
      pan: (by) => this.#pan(by),
      zoom: (factor, about) => this.#zoom(factor, about),
      moveBus: (bus, by) => this.#moveBus(bus, by),
      endDrag: (bus) => (bus ? this.#dropBus(bus) : this.#draw()),
    });
  }

  #listenToKeys() {
    this.#sheet.addEventListener(
      "focus",
      () => this.#sheet.matches(":focus-visible") && this.#goTo(this.#start()),
    );
    this.#sheet.addEventListener("blur", () => this.#tell(undefined));
    listenToKeys(this.#sheet, {
      step: (direction) => this.#step(direction),
      turn: (by) => this.#turn(by),
      act: (onlySelect) => this.#active && this.#act(this.#active, onlySelect),
      nudgeBus: (by) => {
        const bus = this.#active;
        if (bus?.kind !== "bus") return;
        this.#moveBus(bus, by);
        this.#dropBus(bus);
      },
      pan: (by) => this.#pan(by),
      zoom: (factor) =>
        this.#zoom(
          factor,
          this.#active && this.#isInSight(this.#active) ? this.#pixelOf(this.#active) : undefined,
        ),
      fit: () => this.fit(),
      hideTip: () => this.#tell(undefined),
    });
  }

  /** They are no tab stops, since each has its key. */
  #buttons() {
    /** @param {string} text @param {string} name @param {() => void} action */
    const button = (text, name, action) => {
      const node = html("button", { type: "button", tabindex: -1, "aria-label": name, title: name }, text);
      node.addEventListener("click", action);
      return node;
    };
    return html(
      "div",
      { class: "dg-buttons" },
      button("+", "Zoom in", () => this.#zoom(ZOOM_STEP)),
      button("−", "Zoom out", () => this.#zoom(1 / ZOOM_STEP)),
      button("Fit", "Fit the grid", () => this.fit()),
    );
  }
}
