// Every request and answer of the explorer's server. docs/guide/explore.md describes the routes.
//
//   GET  /api/case                               -> Case
//   POST /api/state                 Situation    -> State
//   POST /api/risk                  RiskRequest  -> lines of RiskLine
//   POST /api/inspect               Inspection   -> lines of InspectLine
//   POST /api/change                Change       -> Case
//   POST /api/undo                  {}           -> Case
//   POST /api/download/case.xlsx    Situation    -> the changed case
//   POST /api/download/changes.csv  Situation    -> the table for `promaps what-if`
//   POST /api/download/report.html  Situation    -> the report
//   POST /api/snapshot              Snapshot     -> Outlook
//
// Each request carries `Authorization: Bearer TOKEN`. The page finds the token in its own address, as `?token=`.
// index.html names its files by relative paths, such as src="app.js", and the server puts the token into those.
// The server keeps the changes to the case. The page keeps the situation, and sends it with each request.
// "Lines" are JSON objects, each ended by "\n" and sent when it is known. To cancel, abort the request.
// A newer request to the same route cancels the older one too, whose lines then just end.

/** The body of every answer whose status is not 200. */
export interface Fault {
  /** The library's own message. */
  error: string;
  /** The field that it is about, if any. */
  field: string | null;
}

/** A figure with its error. A number is null where it is undefined or infinite. */
export interface Figure {
  value: number | null;
  low: number | null;
  high: number | null;
  /** bounded: the ends are proven. sampled: they are a 95 % interval. approximate: the error is not known. */
  kind: "exact" | "bounded" | "sampled" | "approximate";
  /** With the digits that are known and without the unit, as "588 ± 12" or "4.45 to 4.46 million". */
  text: string;
}

/** What a field or a figure is called on the page. */
export interface Heading {
  name: string;
  words: string;
  unit: string;
}

// ---- The case

export type ElementKind = "line" | "generator" | "load" | "storage";

/** null is an empty field; for a line's capacity that means unlimited. */
export type Value = string | number | null;

export interface Bus {
  name: string;
  x: number;
  /** Upwards. */
  y: number;
  kv: number | null;
  area: string | null;
}

export interface GridElement {
  name: string;
  /** If false, the case itself has it out, and so does every State. */
  in_service: boolean;
  /** By the name of each Field of its kind. */
  values: Record<string, Value>;
}

export interface Line extends GridElement {
  from_bus: string;
  to_bus: string;
  capacity_mw: number | null;
}

export interface Generator extends GridElement {
  bus: string;
  capacity_mw: number;
}

export interface Load extends GridElement {
  bus: string;
  demand_mw: number;
}

export interface Storage extends GridElement {
  bus: string;
  power_mw: number;
}

export interface Grid {
  buses: Bus[];
  lines: Line[];
  generators: Generator[];
  loads: Load[];
  storage: Storage[];
}

export interface Field extends Heading {
  /** A "bus" is given when an element is added, and cannot be edited later. */
  type: "number" | "bus";
  /** Whether a new element needs it. */
  required: boolean;
}

export interface Case {
  name: string;
  currency: string;
  /** MW and MWh, unless the case has units of its own. */
  rate_unit: string;
  amount_unit: string;
  /** With the changes so far. */
  grid: Grid;
  /** What can be edited, and what a new element takes besides its name. */
  fields: Record<ElementKind, Field[]>;
  /** The indices of a Year, in the order in which to show them. */
  indices: Heading[];
  /** The base case's situation, from the command's flags. The page starts here. */
  start: { out: string[]; level: number };
  /** null without a profile. Hours count from 1. `times` is empty for a duration curve. */
  profile: { hours: number; peak_hour: number; times: string[] } | null;
  operating_states: string[];
  /** Without it there are flows, but each part of the risk is an error that says what to do. */
  has_outage_data: boolean;
  /** A sentence for each change, the oldest first. Undo takes back the last. */
  changes: string[];
  warnings: string[];
  notes: string[];
}

/** A value may be the text that was typed. A faulty change is answered by 400 with a Fault, and changes nothing. */
export type Change =
  | { action: "edit"; name: string; values: Record<string, Value> }
  | { action: "add"; kind: ElementKind; name: string; values: Record<string, Value> }
  | { action: "move"; name: string; x: number; y: number };

// ---- One state

/** How the grid is operated. What is left out is as in `Case.start`. */
export interface Situation {
  /** All that is out, so it includes what is still out of `Case.start.out`. */
  out?: string[];
  /** The factor on every demand, also on those of an hour. */
  level?: number;
  /** The profile's hour that is now, from 1. Without it, demands are the tables' own. It does not affect the year. */
  hour?: number | null;
  /** In place of the tables' own values, in the state and in the next hours. It does not affect the year either. */
  operating_state?: string | null;
}

export interface State {
  /** With those that the case itself has out of service. */
  out: string[];
  flow: string;
  /** By line, positive from `from_bus`. Empty on a copper plate. */
  flow_mw: Record<string, number>;
  /** By line and generator that has a limit: the share of it that is used. */
  loading: Record<string, number>;
  output_mw: Record<string, number>;
  demand_mw: Record<string, number>;
  shortage_mw: Record<string, number>;
  /** These five, and `binding_limits`, come with ac flow only. They are as in `promaps state --json`. */
  voltage_pu?: Record<string, number>;
  angle_deg?: Record<string, number>;
  shunt_mvar?: Record<string, number>;
  flow_mvar?: Record<string, number>;
  output_mvar?: Record<string, number>;
  binding_limits?: Record<string, string>[];
  /** A sentence or two. */
  answer: string;
  basis?: string;
  warnings: string[];
  notes: string[];
}

// ---- Risk

export interface RiskRequest extends Situation {
  /** How far the outlook goes; 24 if left out. */
  hours?: number;
}

export interface Words {
  answer: string;
  /** How it was found. */
  basis: string;
  warnings: string[];
  notes: string[];
}

/** By the name of each of `Case.indices`, such as "ens_mwh_per_year". */
export type Indices = Record<string, Figure>;

/** `assess`, with what is out held out all year. */
export interface Year extends Words {
  method: string;
  system: Indices;
  areas: Record<string, Indices>;
  delivery_points: Record<string, Indices>;
}

/** Each list has a figure for each of `Outlook.hours`. */
export interface Course {
  probability: Figure[];
  shortage_mw: Figure[];
  /** Summed from now. */
  ens_mwh: Figure[];
}

/** `outlook`: what is out has failed, and is repaired at its own rate. */
export interface Outlook extends Words {
  method: string;
  /** The elements that stay out throughout, and are not repaired. */
  out: string[];
  /** From now, which is 0. */
  hours: number[];
  system: Course;
  delivery_points: Record<string, Course>;
}

/**
 * A part may come several times, each replacing the last, until it is `final`.
 * A part that cannot be had comes with `error` in place of `result`, and the other parts still follow.
 */
export type Part<Name, Result> =
  | { part: Name; final: boolean; result: Result; error?: undefined }
  | { part: Name; final: true; result?: undefined; error: string };

/** The base is the case as it was read, in `Case.start`. Its outlook starts at the same hour. */
export type RiskLine = Part<"year" | "base_year", Year> | Part<"outlook" | "base_outlook", Outlook>;

// ---- Inspecting

export interface Inspection extends Situation {
  /** Of a line, generator, load or store. */
  name: string;
}

export interface MarkovModel {
  name: string;
  /** `capacity` is the share that the state leaves to the element; null in a delivery point's model. */
  states: { name: string; probability: number; capacity: number | null; range?: Figure }[];
  /** A delivery point's model has a `range` for each figure, unless all are known to 1 %. An unknown rate is null. */
  transitions: { from: string; to: string; rate_per_year: number | null; range?: Figure }[];
}

export interface PointIndices {
  indices: Indices;
  /** Functioning and failed. null if there is none, and `notes` then says why. */
  model: MarkovModel | null;
  notes: string[];
}

/** The point's indices against the demand level. Each list has a figure for each level. */
export interface Curve {
  levels: number[];
  indices: Record<string, Figure[]>;
  warnings: string[];
}

export interface Contingency {
  name: string;
  /** The elements to take out, besides those that are out already, to put it on the diagram. */
  out: string[];
  /** The point's, as a mean over the year. */
  shortage_mw: Figure;
  /** Of the very state, with all else in service. */
  frequency_per_year: Figure;
  /** Of the very state too, or, where the states are sampled, of these outages whatever else is out. */
  ens_mwh_per_year: Figure;
}

export interface WorstContingencies {
  /** The worst first. */
  contingencies: Contingency[];
  warnings: string[];
  notes: string[];
}

export interface Share {
  /** For each unit that acts on the element: its share of the system's ENS, from 0 to 1, with a text in per cent. */
  units: { name: string; share: Figure; ens_mwh_per_year: Figure }[];
  warnings: string[];
  notes: string[];
}

/** A load gets "indices", "contingencies" and "curve". Any other element gets "models" and "share". */
export type InspectLine =
  | Part<"indices", PointIndices>
  | Part<"contingencies", WorstContingencies>
  | Part<"curve", Curve>
  /** One for each unit that acts on the element, its own first. There is none if it never fails. */
  | Part<"models", MarkovModel[]>
  | Part<"share", Share>;

// ---- Online use

/** The grid as it is now. It applies to the case as it was read, whatever the page has changed. */
export interface Snapshot {
  /** Units that have failed, and are repaired at their own rates. */
  down?: string[];
  /** Units in a named state of their model, such as {"G1": "derated"}. */
  known?: Record<string, string>;
  /** Elements that stay out throughout. */
  out?: string[];
  /** By load: MW throughout, or a list with the MW of each hour from now. */
  demand_mw?: Record<string, number | number[]>;
  /** The same by generator. A line takes one number, above 0. */
  capacity_mw?: Record<string, number | number[]>;
  /** The factor on the demands that are not given. Like `out`, it is as in `Case.start` if left out. */
  level?: number;
  /** The profile's hour that is now, for the demands and capacities that are not given. */
  hour?: number | null;
  /** 24 if left out. */
  hours?: number;
}
