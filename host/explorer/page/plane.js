// The canvas: it shows the last picture where the present view has it, and turns gestures into views.
import { rounded } from "./numbers.js";
import { put } from "./pixels.js";

const CLICK = 5; // Pixels that a click may slip.

export class Plane {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {{moved: function(number[][]), picked: function(number[], boolean), hovered: function(?number[]),
   *          fit: function()}} listeners
   */
  constructor(canvas, listeners) {
    this.canvas = canvas;
    this.listeners = listeners;
    this.picture = null;
    this.spare = document.createElement("canvas");
    /** @type {number[][]} The ends of both axes, which run ahead of the picture's. */
    this.limits = null;
    this.pointers = new Map();
    this.travel = 0;
    canvas.addEventListener("pointerdown", (event) => this.press(event));
    canvas.addEventListener("pointermove", (event) => this.move(event));
    canvas.addEventListener("pointerup", (event) => this.release(event));
    canvas.addEventListener("pointercancel", (event) => this.release(event));
    canvas.addEventListener("pointerleave", () => listeners.hovered(null));
    canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    canvas.addEventListener("keydown", (event) => this.key(event));
  }

  /**
   * @param {object} picture Its `image`, the box's `area` and `limits`, `fixedAcross`, and a `cobweb`'s area.
   * @param {boolean} current Whether it shows the present view.
   */
  show(picture, current) {
    this.picture = picture;
    if (current || !this.limits) this.limits = picture.limits;
    this.paint();
  }

  paint() {
    const { image, area, limits } = this.picture;
    const pen = put(this.canvas, image);
    if (String(limits) === String(this.limits)) return;

    const [left, top, width, height] = area;
    const share = (axis, end) => (limits[axis][end] - this.limits[axis][0]) / this.span(axis);
    pen.save();
    pen.beginPath();
    pen.rect(...area);
    pen.clip();
    pen.fillStyle = getComputedStyle(document.body).backgroundColor;
    pen.fill();
    pen.drawImage(put(this.spare, image).canvas, ...area,
      left + width * share(0, 0), top + height * (1 - share(1, 1)),
      width * (share(0, 1) - share(0, 0)), height * (share(1, 1) - share(1, 0)));
    pen.restore();
  }

  /** @param {number} axis @returns {number} */
  span(axis) {
    return this.limits[axis][1] - this.limits[axis][0];
  }

  /** @param {MouseEvent} event @param {number[]} [area] @returns {number[]} Its place there, from 0 to 1 each way. */
  place(event, [left, top, width, height] = this.picture.area) {
    const { image } = this.picture;
    const frame = this.canvas.getBoundingClientRect();
    const x = ((event.clientX - frame.left) * image.width) / frame.width;
    const y = ((event.clientY - frame.top) * image.height) / frame.height;
    return [(x - left) / width, 1 - (y - top) / height];
  }

  /** @param {number[]} place @returns {?number[]} The values there, if it is in the box. */
  values(place) {
    if (place.some((share) => share < 0 || share > 1)) return null;
    return place.map((share, axis) => rounded(this.limits[axis][0] + share * this.span(axis), this.span(axis) / 500));
  }

  /**
   * Brings what is at one place to another, and magnifies around it.
   * @param {number[]} from @param {number[]} to @param {number} zoom
   */
  shift(from, to, zoom) {
    this.limits = this.limits.map((ends, axis) => {
      const span = this.span(axis) / zoom;
      const lower = ends[0] + from[axis] * this.span(axis) - to[axis] * span;
      const usable = span > 1e-10 * Math.abs(lower) && span > 1e-100 && span < 1e100;
      if (!usable || (axis === 0 && this.picture.fixedAcross)) return ends;
      return [rounded(lower, span / 5000), rounded(lower + span, span / 5000)];
    });
    this.paint();
    this.listeners.moved(this.limits);
  }

  /** @param {PointerEvent} event */
  press(event) {
    if (!this.picture || event.button !== 0) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.travel = this.pointers.size > 0 ? Infinity : 0;
    this.pointers.set(event.pointerId, event);
  }

  /** @param {PointerEvent} event */
  move(event) {
    if (!this.picture) return;
    this.listeners.hovered(this.values(this.place(event)));
    const before = this.pointers.get(event.pointerId);
    if (!before) return;
    const distance = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    this.travel = Math.max(this.travel, distance(before, event));
    if (this.travel < CLICK) return;
    this.canvas.classList.add("dragged");
    this.pointers.set(event.pointerId, event);
    const other = [...this.pointers.values()].find((one) => one.pointerId !== event.pointerId);
    const middle = (one) => this.place(one).map((share, axis) => (share + this.place(other || one)[axis]) / 2);
    this.shift(middle(before), middle(event), other ? (distance(event, other) + 1) / (distance(before, other) + 1) : 1);
  }

  /** @param {PointerEvent} event */
  release(event) {
    if (!this.pointers.delete(event.pointerId)) return;
    this.canvas.classList.remove("dragged");
    // A cobweb has the state across, where the panel beside it has that up.
    const inCobweb = this.picture.cobweb && this.values(this.place(event, this.picture.cobweb).reverse());
    const values = inCobweb || this.values(this.place(event));
    if (this.travel < CLICK && values && event.type === "pointerup") this.listeners.picked(values, event.shiftKey);
  }

  /** A touchpad's pinch comes as the wheel with Ctrl. @param {WheelEvent} event */
  wheel(event) {
    event.preventDefault();
    if (!this.picture) return;
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    const turn = Math.max(-0.7, Math.min(0.7, pixels * (event.ctrlKey ? 0.01 : 0.002)));
    this.shift(this.place(event), this.place(event), Math.exp(-turn));
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    if (!this.picture || event.ctrlKey || event.metaKey || event.altKey) return;
    const middle = [0.5, 0.5];
    const step = event.shiftKey ? 0.02 : 0.1;
    const action = new Map([
      ["ArrowLeft", () => this.shift([0.5 - step, 0.5], middle, 1)],
      ["ArrowRight", () => this.shift([0.5 + step, 0.5], middle, 1)],
      ["ArrowDown", () => this.shift([0.5, 0.5 - step], middle, 1)],
      ["ArrowUp", () => this.shift([0.5, 0.5 + step], middle, 1)],
      ["+", () => this.shift(middle, middle, 1.25)],
      ["=", () => this.shift(middle, middle, 1.25)],
      ["-", () => this.shift(middle, middle, 0.8)],
      ["0", () => this.listeners.fit()],
      ["Enter", () => this.listeners.picked(this.values(middle), event.shiftKey)],
    ]).get(event.key);
    if (!action) return;
    event.preventDefault();
    action();
  }
}
