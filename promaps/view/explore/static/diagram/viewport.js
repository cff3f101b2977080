/** From the grid's places, with y upwards, to pixels. */

/** @import {Item, Line, Point} from "./types.js" */
import { crossing } from "./room.js";

const MARGIN = 56; // pixels around a fitted grid, for the symbols and labels of its outer buses
const BUTTONS = 40; // pixels at the right, where the buttons would cover a symbol
const LEAST_ZOOM = 0.4; // of the fitted scale
const MOST_ZOOM = 400;

export class Viewport {
  width = 0;
  height = 0;
  /** Pixels for each unit of the grid. */
  scale = 1;
  /** Where the grid's origin is on the screen. */
  origin = { x: 0, y: 0 };
  /** Whether it has stayed as `fit` left it. */
  isFitted = true;
  #fittedScale = 1;

  get middle() {
    return { x: this.width / 2, y: this.height / 2 };
  }

  /** @param {Point} place */
  toScreen({ x, y }) {
    return { x: this.origin.x + x * this.scale, y: this.origin.y - y * this.scale };
  }

  /** @param {Point} pixel */
  toGrid({ x, y }) {
    return { x: (x - this.origin.x) / this.scale, y: (this.origin.y - y) / this.scale };
  }

  get box() {
    return { left: 0, top: 0, right: this.width, bottom: this.height };
  }

  /** The middle of an item. @param {Item} item @param {number} size of the symbols @returns {Point} */
  pixelOf(item, size) {
    if (item.kind === "bus") return this.toScreen(item);
    if (item.kind === "line") return this.pixelAlong(item, size, 1 / 2);
    const bus = this.toScreen(item.bus);
    return { x: bus.x + size * item.offset.x, y: bus.y + size * item.offset.y };
  }

  /** Where an item has its arrow, label and tip. @param {Item} item @param {number} size */
  anchorOf(item, size) {
    return item.kind === "line"
      ? this.pixelAlong(item, size, this.shareInSight(item) ?? 1 / 2)
      : this.pixelOf(item, size);
  }

  /**
   * How far along a line the middle of its visible part is, or null if it is out of sight.
   * @param {Line} line
   */
  shareInSight(line) {
    return crossing(this.toScreen(line.from), this.toScreen(line.to), this.box);
  }

  /** @param {Line} line @param {number} size @param {number} share of the way along it */
  pixelAlong(line, size, share) {
    const [from, to] = [this.toScreen(line.from), this.toScreen(line.to)];
    const angle = Math.atan2(to.y - from.y, to.x - from.x);
    return {
      x: from.x + share * (to.x - from.x) - size * line.aside * Math.sin(angle),
      y: from.y + share * (to.y - from.y) + size * line.aside * Math.cos(angle),
    };
  }

  /** @param {Point} pixel @param {number} margin by which the screen counts as larger */
  holds({ x, y }, margin) {
    return x >= -margin && x <= this.width + margin && y >= -margin && y <= this.height + margin;
  }

  /** @param {Point[]} places */
  fit(places) {
    if (!places.length) return;
    const [xs, ys] = [places.map((place) => place.x), places.map((place) => place.y)];
    const [left, right, bottom, top] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const across = Math.max(this.width - 2 * MARGIN - BUTTONS, MARGIN) / (right - left);
    const upwards = Math.max(this.height - 2 * MARGIN, MARGIN) / (top - bottom);
    const scale = Math.min(across, upwards);
    this.scale = Number.isFinite(scale) ? scale : this.width / 2 || 1; // a single bus has no extent
    this.#fittedScale = this.scale;
    this.centre(this.toScreen({ x: (left + right) / 2, y: (bottom + top) / 2 }));
    this.pan({ x: -BUTTONS / 2, y: 0 });
    this.isFitted = true;
  }

  /** @param {Point} pixel */
  centre(pixel) {
    this.pan({ x: this.middle.x - pixel.x, y: this.middle.y - pixel.y });
  }

  /** @param {Point} by */
  pan(by) {
    this.origin = { x: this.origin.x + by.x, y: this.origin.y + by.y };
    this.isFitted = false;
  }

  /** @param {number} factor @param {Point} about the pixel that stays */
  zoom(factor, about) {
    const place = this.toGrid(about);
    const zoom = (this.scale * factor) / this.#fittedScale;
    this.scale = this.#fittedScale * Math.min(Math.max(zoom, LEAST_ZOOM), MOST_ZOOM);
    const moved = this.toScreen(place);
    this.pan({ x: about.x - moved.x, y: about.y - moved.y });
  }
}
