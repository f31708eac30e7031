// What the user has chosen, and the same as options of the command line.

const MOST_ORBITS = 12;

export class View {
  /** @param {string} model A name in the catalogue, or nothing for the model of the command line. */
  constructor(model) {
    this.model = model;
    /** @type {string|undefined} The editor's text, once that has been changed. */
    this.text = undefined;
    /** @type {Map<string, number>} */
    this.values = new Map();
    /** @type {Map<string, number[]>} */
    this.ranges = new Map();
    /** Whether the user chose the ranges. Otherwise they only keep the box still while a slider moves. */
    this.zoomed = false;
    /** @type {string[]} */
    this.axes = [];
    /** @type {Map<string, boolean>} The layers that the user has switched. */
    this.layers = new Map();
    /** @type {number[][]} */
    this.orbits = [];
    this.basins = false;
    this.fields = { colour: "", method: "", time: "", strobe: "", section: "" };
  }

  /** @param {number[]} start @param {boolean} keepOthers */
  addOrbit(start, keepOthers) {
    this.orbits = [...(keepOthers ? this.orbits.slice(1 - MOST_ORBITS) : []), start];
  }

  fit() {
    this.ranges.clear();
    this.zoomed = false;
  }

  /**
   * @param {number[]} size In pixels.
   * @param {boolean} dark
   * @returns {object} A request for this picture.
   */
  request(size, dark) {
    const layers = (on) => [...this.layers.keys()].filter((name) => this.layers.get(name) === on).join();
    const options = [
      ...[...this.values].map(([name, value]) => ["set", `${name}=${value}`]),
      ["axes", this.axes.join()],
      ...[...this.ranges].map(([name, ends]) => ["range", `${name}=${ends.join(":")}`]),
      ["with", layers(true)],
      ["without", layers(false)],
      ...Object.entries(this.fields),
      ...this.orbits.map((start) => ["through", start.join()]),
      ["theme", dark ? "dark" : ""],
      ["size", size.join("x")],
    ];
    const applies = ([name, value]) => value !== "" && !(this.basins && ["colour", "through"].includes(name));
    return {
      model: this.model,
      text: this.text,
      basins: this.basins,
      options: options.filter(applies).map(([name, value]) => [`--${name}`, value]),
    };
  }
}
