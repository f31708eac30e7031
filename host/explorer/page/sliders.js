// A slider and a number field for each parameter.
import { rounded } from "./numbers.js";

/** @param {number} value @returns {number[]} Round ends, with room on both sides of the value. */
function endsFor(value) {
  if (!value) return [-1, 1];
  const least = 2 * Math.abs(value);
  const unit = 10 ** Math.floor(Math.log10(least));
  const far = rounded([1, 2, 3, 5, 10].find((digit) => digit * unit >= least * (1 - 1e-9)) * unit, unit);
  return value > 0 ? [0, far] : [-far, far];
}

class Slider {
  /** @param {string} name @param {number} value @param {function(string, number): void} changed */
  constructor(name, value, changed) {
    this.row = document.getElementById("parameter").content.firstElementChild.cloneNode(true);
    const [label, slider, field, lower, upper] = this.row.children;
    Object.assign(this, { slider, field, lower, upper });
    label.textContent = name;
    slider.setAttribute("aria-label", name);
    field.setAttribute("aria-label", `value of ${name}`);
    lower.setAttribute("aria-label", `lower end of ${name}`);
    upper.setAttribute("aria-label", `upper end of ${name}`);
    this.reach(endsFor(value));
    this.show(value, false);

    const set = (number) => {
      this.show(number, true);
      changed(name, number);
    };
    slider.addEventListener("input", () => set(rounded(slider.valueAsNumber, (slider.max - slider.min) / 200)));
    field.addEventListener("change", () => (field.value === "" ? this.show(this.value) : set(field.valueAsNumber)));
    for (const end of [lower, upper]) {
      end.addEventListener("change", () => {
        const ends = [lower.valueAsNumber, upper.valueAsNumber];
        this.reach(ends[0] < ends[1] ? ends : [slider.min, slider.max]);
        slider.value = this.value;
      });
    }
  }

  /** @param {number[]} ends */
  reach(ends) {
    [this.slider.min, this.slider.max] = [this.lower.value, this.upper.value] = ends;
  }

  /** @param {number} value @param {boolean} [isSet] Whether it differs from the model's own. */
  show(value, isSet) {
    const [lower, upper] = [Number(this.slider.min), Number(this.slider.max)];
    if (value !== this.value && (value < lower || value > upper)) {
      this.reach([Math.min(lower, endsFor(value)[0]), Math.max(upper, endsFor(value)[1])]);
    }
    this.value = this.slider.value = value;
    this.field.value = Number(Number(value).toPrecision(10));
    if (isSet !== undefined) this.row.classList.toggle("changed", isSet);
  }
}

export class Sliders {
  /** @param {HTMLElement} holder @param {function(string, number): void} changed */
  constructor(holder, changed) {
    Object.assign(this, { holder, changed, all: new Map() });
  }

  /** @param {Array} parameters Names with the model's own values. @param {Map<string, number>} values Those set. */
  build(parameters, values) {
    this.all = new Map(parameters.map(([name, value]) => [name, new Slider(name, value, this.changed)]));
    for (const [name, slider] of this.all) if (values.has(name)) slider.show(values.get(name), true);
    this.holder.replaceChildren(...[...this.all.values()].map((slider) => slider.row));
    const longest = Math.max(0, ...parameters.map(([name]) => name.length));
    this.holder.style.setProperty("--longest", `${Math.min(longest + 1, 10)}ch`);
    if (parameters.length === 0) this.holder.textContent = "This model has none.";
  }

  /**
   * Some parameters are defined by others.
   * @param {object} used The values in a picture. @param {Map<string, number>} values Those set.
   */
  follow(used, values) {
    for (const [name, value] of Object.entries(used)) {
      const slider = this.all.get(name);
      if (slider && !values.has(name) && slider.value !== value) slider.show(value);
    }
  }
}
