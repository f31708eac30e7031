// Draws a sketch at once, and finer pictures while the hand rests.
import { ask } from "./server.js";

// In milliseconds.
const REST = 180;
const PATIENCE = 4000; // With a sketch, which may have to compile the model.
const SKETCH_WORK = 8;
const SLOW_TRANSFER = 120;

export class Frames {
  /**
   * @param {function(boolean): object} request Gives the request for the present view, or for its sketch.
   * @param {function(object): Promise<void>} show Takes an answer, with its `request` and whether it is `current`.
   * @param {function(Error): void} fail
   */
  constructor(request, show, fail) {
    Object.assign(this, { request, show, fail });
    this.channel = String(Math.random());
    this.changes = 0;
    this.flight = null;
    this.timer = 0;
    this.slowTransfers = 0;
    this.restart();
  }

  /** Forgets what a picture costs. */
  restart() {
    this.sketchShare = 0.002;
  }

  /** Finer work is cancelled. A sketch may finish, or a moving hand would never see one. */
  changed() {
    this.changes += 1;
    clearTimeout(this.timer);
    const { flight } = this;
    const wait = flight && flight.sketch ? flight.started + PATIENCE - performance.now() : 0;
    if (wait > 0) this.timer = setTimeout(() => this.draw(0), wait);
    else this.draw(0);
  }

  /** @param {number} share Of the whole picture's work, or 0 for a sketch. */
  async draw(share) {
    clearTimeout(this.timer);
    const sketch = share === 0;
    const flight = (this.flight = { sketch, started: performance.now(), changes: this.changes });
    // Packing takes longer than sending, unless the program is far away.
    const format = this.slowTransfers >= 3 ? "png" : sketch ? "coarse" : "pixels";
    const request = { ...this.request(sketch), channel: this.channel, format, share: share || this.sketchShare };
    const answer = await ask("picture", request).catch((error) => error);
    if (this.flight !== flight) return;
    this.flight = null;
    const current = flight.changes === this.changes;
    if (!current) this.draw(0);
    if (answer instanceof Error) {
      // A sketch may be too thin to show anything.
      if (current && sketch && answer.message.includes("would be empty")) this.draw(1);
      else if (current) this.fail(answer);
      return;
    }
    if (format === "coarse") this.slowTransfers = answer.transfer > SLOW_TRANSFER ? this.slowTransfers + 1 : 0;
    if (sketch) {
      const factor = SKETCH_WORK / (1000 * answer.facts.seconds);
      this.sketchShare = Math.min(0.2, Math.max(0.001, request.share * Math.min(2, Math.max(0.5, Math.sqrt(factor)))));
    }
    if (current && request.share < 1) {
      const next = sketch && request.share < 0.05 ? Math.min(0.15, 25 * request.share) : 1;
      this.timer = setTimeout(() => this.draw(next), sketch ? REST : 0);
    }
    await this.show({ ...answer, request, current });
  }
}
