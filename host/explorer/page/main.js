// Joins the controls to the view, and the view to its pictures.
import { Editor } from "./editor.js";
import { showEquilibria, showOrbit, showRemarks } from "./findings.js";
import { Frames } from "./frames.js";
import { short } from "./numbers.js";
import { unpacked } from "./pixels.js";
import { Plane } from "./plane.js";
import { ask, Lost } from "./server.js";
import { Sliders } from "./sliders.js";
import { View } from "./view.js";

const LONGEST_SIDE = 4096;
const HEARTBEAT = 2000; // Milliseconds.

/** @param {string} id @returns {HTMLElement} */
const byId = (id) => document.getElementById(id);
const root = document.documentElement;

let opening = null; // What the command line asked for.
let view = null;
let model = null; // Its states and parameters.
let shown = null; // The facts of the last picture of this model.
let lost = false;

/** A sketch leaves out the extra pixels of a fine screen. @param {boolean} sketch @returns {object} */
function request(sketch) {
  const { clientWidth, clientHeight } = byId("stage");
  const scale = Math.min(sketch ? 1 : Infinity, devicePixelRatio, LONGEST_SIDE / Math.max(clientWidth, clientHeight));
  const size = [clientWidth, clientHeight].map((side) => Math.max(200, Math.floor(side * scale)));
  const breadth = Math.round(byId("orbit").clientWidth * devicePixelRatio) || 360;
  const series = view.orbits.length > 0 ? { series_size: [breadth, Math.round(breadth / 1.5)] } : {};
  return { ...view.request(size, root.classList.contains("dark")), ...series, width: size[0] };
}

/** @param {object} answer */
async function show({ facts, images, request: asked, current }) {
  const series = images[1] && (await unpacked(images[1], "png"));
  const image = await unpacked(images[0], asked.format, asked.width);
  const oneState = facts.states.length === 1;
  const { plot_area: area, limits, cobweb_area: cobweb } = facts;
  plane.show({ image, area, limits, cobweb, fixedAcross: oneState }, current);
  const [left, top, width, height] = area;
  byId("crosshair").style.left = `${(100 * (left + width / 2)) / image.width}%`;
  byId("crosshair").style.top = `${(100 * (top + height / 2)) / image.height}%`;
  byId("problem").hidden = true;
  const interim = `${facts.members.toLocaleString("en")} members, refining…`;
  byId("status").textContent = asked.share < 1 ? interim : facts.summary;
  byId("command").value = facts.command.replace(/\n/g, " ↵ ");
  showEquilibria(facts, model.is_map);
  showOrbit(facts, series, oneState);
  if (asked.model === view.model && asked.text === view.text) shown = facts;
  if (current) {
    if (asked.share === 1) showRemarks(facts);
    sliders.follow(facts.settings.parameters, view.values);
    const usual = oneState ? ["arrows", "equilibria"] : facts.layers;
    for (const box of byId("layers").querySelectorAll("input")) {
      box.disabled = oneState && !usual.includes(box.name);
      box.checked = view.layers.has(box.name) ? view.layers.get(box.name) : usual.includes(box.name);
    }
    if (!oneState) [byId("across").value, byId("up").value] = facts.axes;
  }
  root.dataset.picture = current && asked.share === 1 ? "final" : "sketch";
  byId("plane").dispatchEvent(new CustomEvent("drawn", { detail: { facts, current } }));
}

/** @param {Error} error */
function fail(error) {
  lost = error instanceof Lost;
  byId("problem").textContent = lost
    ? "The connection to Shoal is lost. If the program has ended, start it again and open the address that it prints."
    : error.message;
  byId("problem").hidden = false;
  byId("problem").classList.toggle("placed", error.message.endsWith("^"));
  byId("status").textContent = "";
  root.dataset.picture = "failed";
}

function changed() {
  if (!model) return;
  root.dataset.picture = "stale";
  byId("clear").hidden = view.orbits.length === 0 || view.basins;
  byId("position").textContent = "";
  if (!shown) byId("status").textContent = "Compiling the model…";
  frames.changed();
}

/** A box that was found from the dynamics would leap about as they change. */
function holdBox() {
  if (shown) shown.states.forEach((name, i) => view.ranges.has(name) || view.ranges.set(name, shown.box[i]));
}

function fit() {
  view.fit();
  changed();
}

/** @param {object} facts What the view's model holds. */
function adopt(facts) {
  model = facts;
  shown = null;
  sliders.build(model.parameters, view.values);
  for (const menu of [byId("across"), byId("up")]) {
    menu.replaceChildren(...model.states.map((name) => new Option(name)));
    menu.disabled = model.states.length < 2;
  }
  for (const [name, value] of Object.entries(view.fields)) byId(name).value = value;
  byId("basins").checked = view.basins;
  byId("remarks").replaceChildren();
  frames.restart();
  changed();
}

/** @param {string} name In the catalogue, or nothing for the model of the command line. */
async function load(name) {
  const { facts } = await ask("model", { model: name });
  if (name !== byId("catalogue").value) return;
  view = new View(name);
  if (name === "") {
    Object.assign(view, { values: new Map(opening.set), ranges: new Map(opening.ranges), axes: opening.axes });
    Object.assign(view.fields, opening.fields);
    view.zoomed = view.ranges.size > 0;
  }
  document.title = `${byId("catalogue").selectedOptions[0].text} – Shoal`;
  adopt(facts);
  editor.load(name, facts.text);
}

/** Keeps those of the user's choices that still make sense. @param {string} text */
async function edit(text) {
  const { facts } = await ask("model", { model: view.model, text });
  if (text !== byId("text").value) return;
  const [before, after] = [model, facts].map((one) => new Map(one.parameters));
  view.text = text;
  view.values = new Map([...view.values].filter(([name]) => after.has(name) && after.get(name) === before.get(name)));
  if (String(facts.states) !== String(model.states)) {
    Object.assign(view, { axes: [], orbits: [], zoomed: false });
    view.fields.section = "";
  }
  if (!view.zoomed) view.fit();
  adopt(facts);
}

/** @param {boolean} dark */
function useTheme(dark) {
  root.classList.toggle("dark", dark);
  byId("theme").setAttribute("aria-pressed", dark);
  changed();
}

/** @param {HTMLButtonElement} button */
async function save(button) {
  const { format } = button.dataset;
  button.disabled = true;
  try {
    const { images } = await ask("picture", { ...request(false), format, channel: format + frames.channel });
    const link = document.createElement("a");
    link.download = `${view.basins ? "basins" : "portrait"}.${format}`;
    link.href = URL.createObjectURL(new Blob([images[0]]));
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  } finally {
    button.disabled = false;
    button.focus();
  }
}

async function copy() {
  if (!shown || root.dataset.picture === "failed") return;
  await navigator.clipboard.writeText(shown.command);
  byId("copy").textContent = "Copied";
  setTimeout(() => (byId("copy").textContent = "Copy command"), 1500);
}

/** @param {HTMLSelectElement} menu @param {HTMLSelectElement} other */
function chooseAxis(menu, other) {
  if (menu.value === other.value) other.value = model.states.find((name) => name !== menu.value);
  Object.assign(view, { axes: [byId("across").value, byId("up").value], orbits: [] });
}

const frames = new Frames(request, show, fail);
const editor = new Editor(edit);
const sliders = new Sliders(byId("parameters"), (name, value) => {
  holdBox();
  view.values.set(name, value);
  changed();
});
const plane = new Plane(byId("plane"), {
  fit,
  moved(limits) {
    if (!shown) return;
    holdBox();
    shown.axes.forEach((name, axis) => model.states.includes(name) && view.ranges.set(name, limits[axis]));
    view.zoomed = true;
    changed();
  },
  picked(values, keepOthers) {
    view.addOrbit(model.states.length === 1 && model.is_map ? values.slice(1) : values, keepOthers);
    view.basins = byId("basins").checked = false;
    changed();
  },
  hovered(values) {
    const named = values && shown ? values.map((value, axis) => `${shown.axes[axis]} = ${short(value)}`) : [];
    byId("position").textContent = named.join(", ");
  },
});

/** @param {string} id @param {string} type @param {function(HTMLElement): void} change */
function onChange(id, type, change) {
  byId(id).addEventListener(type, (event) => {
    change(event.target);
    changed();
  });
}

onChange("layers", "change", (box) => view.layers.set(box.name, box.checked));
onChange("basins", "change", (box) => {
  view.basins = box.checked;
  frames.restart();
});
onChange("across", "change", (menu) => chooseAxis(menu, byId("up")));
onChange("up", "change", (menu) => chooseAxis(menu, byId("across")));
onChange("clear", "click", () => (view.orbits = []));
onChange("reset", "click", () => {
  view.values.clear();
  sliders.build(model.parameters, view.values);
});
for (const name of Object.keys(new View("").fields)) {
  onChange(name, "change", (field) => {
    view.fields[name] = field.value.trim();
    if (!view.zoomed) view.fit();
    frames.restart();
  });
}
byId("fit").addEventListener("click", fit);
byId("copy").addEventListener("click", () => copy().catch(() => byId("command").select()));
byId("theme").addEventListener("click", () => useTheme(!root.classList.contains("dark")));
byId("catalogue").addEventListener("change", (event) => load(event.target.value).catch(fail));
for (const button of document.querySelectorAll("[data-format]")) {
  button.addEventListener("click", () => save(button).catch(fail));
}
new ResizeObserver(changed).observe(byId("stage"));
useTheme(matchMedia("(prefers-color-scheme: dark)").matches);

// The page notices when the program has gone, and when a tunnel to it has come back.
setInterval(() => ask("opening").then(() => {
  if (lost) changed();
  lost = false;
}, fail), HEARTBEAT);

ask("opening").then(({ facts }) => {
  opening = facts;
  const own = facts.catalogue.find(([name]) => name === facts.name);
  const label = ([name, title]) => `${name}: ${title}`;
  byId("catalogue").append(
    new Option(own ? label(own) : facts.name === "-e" ? "Your equations" : facts.name, ""),
    ...facts.catalogue.filter((entry) => entry !== own).map((entry) => new Option(label(entry), entry[0])));
  return load("");
}).catch(fail);
