// What the panel says about a picture.
import { point, short, spectrum } from "./numbers.js";
import { put } from "./pixels.js";

const MOST_LISTED = 100;

/** @param {string} tag @param {string} className @param {...(string|Node)} content @returns {HTMLElement} */
function element(tag, className, ...content) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...content);
  return made;
}

/** @param {object} one @returns {HTMLElement} */
function equilibrium(one) {
  const kind = one.dimension > 0 ? `a ${one.dimension > 1 ? "surface" : "line"} of them, through` : one.name;
  return element("li", "", element("span", "type", kind), element("span", "point", point(one.point)),
    element("span", "eigenvalues", one.attraction || `λ = ${spectrum(one.eigenvalues)}`));
}

/** @param {object} facts @param {boolean} isMap */
export function showEquilibria(facts, isMap) {
  const names = facts.equilibrium_states.length <= 6 ? ` (${facts.equilibrium_states.join(", ")})` : "";
  document.getElementById("equilibria-title").textContent = (isMap ? "Fixed points" : "Equilibria") + names;
  const none = element("li", "", "None is marked in this view.");
  const items = facts.equilibria.slice(0, MOST_LISTED).map(equilibrium);
  document.getElementById("equilibria").replaceChildren(...(items.length > 0 ? items : [none]));
}

/** The page has its own ways to change the box and the members. @param {object} facts */
export function showRemarks(facts) {
  const notes = facts.notes.filter((note) => !/--range|--members/.test(note));
  document.getElementById("remarks").replaceChildren(
    ...facts.warnings.map((warning) => element("li", "warning", `Warning: ${warning}`)),
    ...notes.map((note) => element("li", "", `Note: ${note}`)));
}

/** @param {object} facts @param {?ImageBitmap} series @param {boolean} oneState */
export function showOrbit(facts, series, oneState) {
  const [canvas, text] = ["series", "orbit"].map((id) => document.getElementById(id));
  canvas.hidden = !series;
  if (!series) {
    text.textContent = facts.attractors ? "A click leaves the basins, and shows an orbit."
      : "Click for an orbit, with Shift to keep the others. Drag to pan, and scroll to zoom.";
    return;
  }
  put(canvas, series);
  series.close();
  const [start, end] = [facts.orbit.start, facts.orbit.end].map((values) => point(values.slice(oneState ? 1 : 0)));
  text.textContent = `From ${start} to ${end} at time ${short(facts.orbit.time)}.`;
}
