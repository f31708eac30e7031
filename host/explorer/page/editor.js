// The equations, which take effect when the typing pauses.

const PAUSE = 600; // Milliseconds.

export class Editor {
  /** @param {function(string): Promise<void>} apply Fails with the model's error. */
  constructor(apply) {
    const [text, marks, fault] = ["text", "marks", "fault"].map((id) => document.getElementById(id));
    Object.assign(this, { text, marks, fault, apply, timer: 0, place: 0 });
    text.addEventListener("input", () => {
      marks.replaceChildren();
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.submit(), PAUSE);
    });
    text.addEventListener("scroll", () => marks.scrollTo(text.scrollLeft, text.scrollTop));
    document.getElementById("restore").addEventListener("click", () => {
      text.value = this.original;
      this.submit();
    });
    fault.addEventListener("click", () => {
      text.focus();
      text.setSelectionRange(this.place, this.place);
    });
  }

  /**
   * What was typed outlasts a reload, and a visit to another model.
   * @param {string} name @param {string} equations
   */
  load(name, equations) {
    clearTimeout(this.timer);
    this.key = location.pathname + name;
    this.text.value = equations;
    this.original = this.text.value;
    this.text.value = sessionStorage.getItem(this.key) || equations;
    this.mark("");
    if (this.text.value !== this.original) this.submit();
  }

  async submit() {
    const submitted = this.text.value;
    if (submitted.length < 100000) sessionStorage.setItem(this.key, submitted);
    const message = await this.apply(submitted).then(() => "", (error) => error.message);
    if (submitted === this.text.value) this.mark(message);
  }

  /** @param {string} message It may start with the text's name, a line and a column. */
  mark(message) {
    const found = /^-e:(\d+):(?:(\d+):)? ?/.exec(message);
    this.fault.hidden = message === "";
    this.fault.textContent = found ? `Line ${found[1]}: ${message.slice(found[0].length)}` : message;
    this.text.setAttribute("aria-invalid", message !== "");
    this.marks.replaceChildren();
    const edited = this.text.value !== this.original;
    document.getElementById("restore").hidden = !edited;
    const standing = message ? "have an error, so the picture shows the last good ones" : edited ? "are edited" : "";
    document.getElementById("standing").textContent = standing;
    if (!found) return;

    const lines = this.text.value.split("\n");
    const line = [...(lines[found[1] - 1] || "")];
    const column = (found[2] || 1) - 1;
    const before = [...lines.slice(0, found[1] - 1), line.slice(0, column).join("")].join("\n");
    const word = /^([\p{L}\p{N}_]+|.)/u.exec(`${line.slice(column).join("")} `)[0];
    const mark = document.createElement("mark");
    mark.textContent = word;
    this.place = before.length;
    this.marks.append(before, mark, this.text.value.slice(before.length + (column < line.length ? word.length : 0)));
    this.marks.scrollTo(this.text.scrollLeft, this.text.scrollTop);
  }
}
