/** What the diagram is given, and what it makes of it. */

export type Kind = "line" | "generator" | "load" | "storage" | "bus";
export type Point = { x: number; y: number };
export type Box = { left: number; top: number; right: number; bottom: number };

/** y points up, and null is unlimited. An element is in service unless it says otherwise. */
export interface Grid {
  buses: { name: string; x: number; y: number; kv?: number | null }[];
  lines: {
    name: string;
    from_bus: string;
    to_bus: string;
    capacity_mw: number | null;
    in_service?: boolean;
  }[];
  generators: { name: string; bus: string; capacity_mw: number | null; in_service?: boolean }[];
  loads: { name: string; bus: string; demand_mw: number | null }[];
  storage: { name: string; bus: string; power_mw: number | null; in_service?: boolean }[];
}

export type ByName = Record<string, number | null>;

export interface State {
  out: string[];
  flow_mw: ByName;
  loading: ByName;
  output_mw: ByName;
  demand_mw: ByName;
  shortage_mw: ByName;
}

/** An end that is null is not known. */
export interface Figure {
  value: number | null;
  low: number | null;
  high: number | null;
  text: string;
}

export interface Risk {
  title: string;
  delivery_points: Record<string, Figure>;
}

export interface Listeners {
  onSelect?(kind: Kind, name: string): void;
  onToggle?(kind: Kind, name: string): void;
  onMoveBus?(name: string, x: number, y: number): void;
}

export interface Bus extends Point {
  kind: "bus";
  name: string;
  key: string;
  kv: number;
  lines: Line[];
  devices: Device[];
}

export interface Line {
  kind: "line";
  name: string;
  key: string;
  from: Bus;
  to: Bus;
  mw: number | null;
  /** Pixels to the side of the straight way, which keep parallel lines apart. */
  aside: number;
}

/** What stands at one bus. */
export interface Device {
  kind: "generator" | "load" | "storage";
  name: string;
  key: string;
  bus: Bus;
  mw: number | null;
  /** Pixels from its bus. */
  offset: Point;
}

export type Item = Bus | Line | Device;
export type Status = "plain" | "flow" | "limit" | "dead" | "out" | "short";

/** What is on the screen, each list with the most important first. */
export interface Scene {
  lines: Line[];
  buses: Bus[];
  devices: Device[];
  /** The lines in view that are only sketched. */
  faint: Line[];
  /** The size of the symbols, which is 1 where there is room. */
  size: number;
  isComplete: boolean;
}
