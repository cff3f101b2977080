// The demand level, the hour or operating state, and how far the outlook goes.

/** @import {Session} from "./session.js" */

import { byId, html, typedById } from "./dom.js";
import { announce } from "./notice.js";

const level = typedById("level", HTMLInputElement);
const levelSlider = typedById("level-slider", HTMLInputElement);
const hour = typedById("hour", HTMLInputElement);
const hourSlider = typedById("hour-slider", HTMLInputElement);
const operatingState = typedById("operating-state", HTMLSelectElement);
const horizon = typedById("horizon", HTMLSelectElement);

/** @param {Session} session */
export function connectControls(session) {
  levelSlider.addEventListener("input", () => session.operate({ level: levelSlider.valueAsNumber }));
  level.addEventListener("change", () => {
    if (level.validity.valid) session.operate({ level: level.valueAsNumber });
    else refuse(session, "The demand level is a number from 0 up; 1 is the case's own demand.");
  });
  horizon.addEventListener("change", () => session.operate({ hours: Number(horizon.value) }));
  byId("reset").addEventListener("click", () => session.operate(session.start));
  connectHour(session);
  connectOperatingState(session);
  session.on("operation", () => draw(session));
}

/** @param {Session} session */
function connectHour(session) {
  const { profile } = session.case;
  if (!profile) return;
  const choose = (/** @type {number | null} */ chosen) => session.operate({ hour: chosen });
  byId("hour-control").hidden = false;
  hour.max = String(profile.hours);
  hourSlider.max = hour.max;
  hourSlider.addEventListener("input", () => choose(hourSlider.valueAsNumber));
  byId("peak").addEventListener("click", () => choose(profile.peak_hour));
  hour.addEventListener("change", () => {
    if (hour.validity.valid) choose(hour.value === "" ? null : hour.valueAsNumber);
    else refuse(session, `The hour is a whole number from ${hour.min} to ${hour.max}.`);
  });
}

/** @param {Session} session */
function connectOperatingState(session) {
  const names = session.case.operating_states;
  byId("operating-control").hidden = names.length === 0;
  operatingState.append(
    html("option", { value: "" }, "as in the tables"),
    ...names.map((name) => new Option(name, name)),
  );
  operatingState.addEventListener("change", () => {
    session.operate({ operating_state: operatingState.value || null });
  });
}

/**
 * The field goes back to the value that the figures are for.
 * @param {Session} session
 * @param {string} reason
 */
function refuse(session, reason) {
  announce(reason);
  draw(session);
}

/** @param {Session} session */
function draw({ operation, case: { profile } }) {
  level.value = String(operation.level);
  levelSlider.max = String(Math.max(Number(levelSlider.max), operation.level));
  levelSlider.value = level.value;
  hour.value = operation.hour === null ? "" : String(operation.hour);
  hourSlider.value = hour.value || hour.min;
  byId("time").textContent =
    operation.hour === null ? "the tables' demand" : (profile?.times[operation.hour - 1] ?? "");
  operatingState.value = operation.operating_state ?? "";
  horizon.value = String(operation.hours);
}
