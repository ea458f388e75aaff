// Drawing a camera's lines and zones over its picture, and editing one of them with a mouse, a finger or keys.
// Points are fractions of the picture. Names only ever become text.

import { ask, changed } from "./common.js";

const GRAB = 22; // pixels, within which a press takes hold of a corner
const MAX_FRACTION = 5; // larger numbers are pixels
const HINTS = {
  lines: 'Drag across the picture, or tap both ends. The arrow points "in".',
  zones: "Tap each corner in turn. Drag a corner to move it.",
  ignore: "Tap each corner of a part in which nobody is counted.",
};

function svg(tag, attributes, parent) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

export class ShapeEditor {
  constructor(section, camera) {
    Object.assign(this, { section, camera, shapes: null, version: null, size: null, draft: null, held: null });
    this.canvas = section.querySelector(".shapes");
    this.form = section.querySelector(".editor");
    for (const button of section.querySelectorAll("[data-kind]")) button.onclick = () => this.edit(button.dataset.kind);
    this.canvas.onpointerdown = (event) => this.press(event);
    this.canvas.onpointermove = (event) => this.drag(event);
    this.canvas.onpointerup = this.canvas.onpointercancel = () => this.release();
    this.form.onsubmit = (event) => { event.preventDefault(); this.save(true); };
    this.form.querySelector(".remove").onclick = () => confirm(`Delete ${this.draft.name}? Its past counts stay in the database.`) && this.save(false);
    this.form.elements.points.oninput = ({ target }) => this.type(target.value);
    this.form.querySelector(".cancel").onclick = () => this.show(null);
    this.form.querySelector(".swap").onclick = () => { this.draft.points.reverse(); this.release(); };
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  async load() {
    const { size, version, ...shapes } = await ask("shapes", { camera: this.camera });
    Object.assign(this, { size, version, shapes });
    this.draw();
  }

  points(numbers) {
    const [width, height] = numbers.every((n) => Math.abs(n) <= MAX_FRACTION) ? [1, 1] : this.size ?? [Infinity, Infinity];
    return numbers.flatMap((n, i) => (i % 2 ? [] : [[n / width, numbers[i + 1] / height]]));
  }

  edit(kind, name = null) {
    const stem = { lines: "line", zones: "zone", ignore: "part" }[kind];
    let number = 1;
    while (Object.hasOwn(this.shapes[kind], `${stem} ${number}`)) number += 1;
    this.form.elements.title.value = name ?? `${stem} ${number}`;
    this.form.querySelector(".hint").textContent = HINTS[kind];
    this.form.querySelector(".swap").hidden = kind !== "lines";
    this.form.querySelector(".remove").hidden = name === null;
    const original = name === null ? null : this.shapes[kind][name];
    this.show({ kind, name, original, points: this.points(original ?? []) });
    this.release();
    this.form.elements.title.focus({ preventScroll: true });
  }

  show(draft) {
    this.draft = draft;
    this.form.hidden = !draft;
    this.section.querySelector(".tools").hidden = Boolean(draft);
    this.section.classList.toggle("editing", Boolean(draft));
    if (!draft) this.section.querySelector(".tools button").focus({ preventScroll: true });
    this.complain("");
    this.draw();
  }

  complain(text) { this.form.querySelector(".problem").textContent = text; }

  place(event) {
    const box = this.canvas.getBoundingClientRect();
    const at = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    return at.map((n) => Math.min(Math.max(n, 0), 1));
  }

  distance([x1, y1], [x2, y2]) {
    return Math.hypot((x1 - x2) * this.canvas.clientWidth, (y1 - y2) * this.canvas.clientHeight);
  }

  press(event) {
    if (!this.draft) return;
    const { kind, points } = this.draft, at = this.place(event);
    this.held = points.findIndex((point) => this.distance(point, at) < GRAB);
    if (this.held < 0) {
      if (kind === "lines" && points.length === 2) points.length = 0;
      if (kind === "lines" && !points.length) points.push(at); // a drag draws both ends
      this.held = points.push(at) - 1;
    }
    this.canvas.setPointerCapture(event.pointerId);
    this.draw();
  }

  drag(event) {
    if (this.held === null || !this.draft) return;
    this.draft.points[this.held] = this.place(event);
    this.draw();
  }

  release() {
    const points = this.draft?.points ?? [];
    if (this.draft?.kind === "lines" && points.length === 2 && this.distance(...points) < 6) points.pop(); // a tap
    this.held = null;
    this.form.elements.points.value = points.map((point) => point.map((n) => Math.round(1e3 * n) / 10)).join(" ");
    this.draw();
  }

  type(text) {
    const numbers = (text.match(/-?\d+(\.\d+)?/g) ?? []).map((each) => each / 100);
    this.draft.points = numbers.flatMap((n, i) => (i % 2 ? [[numbers[i - 1], n]] : []));
    this.draw();
  }

  async save(keep) {
    const draft = { ...this.draft, title: this.form.elements.title.value.trim() }, open = this.draft;
    try {
      await this.load(); // somebody else may have changed another shape
      await ask("shapes", { camera: this.camera }, "PUT", { ...this.shapes, ...this.changes(draft, keep), version: this.version });
      await this.load();
      if (this.draft === open) this.show(null);
      changed();
    } catch (error) {
      this.complain(error.message);
    }
  }

  changes({ kind, name, original, points, title }, keep) {
    const entries = Object.entries(this.shapes[kind]), place = entries.findIndex(([other]) => other === name);
    if (String(entries[place]?.[1] ?? null) !== String(original)) throw new Error("It has been changed elsewhere in the meantime. Cancel, and look at it again.");
    if (keep && points.length < (kind === "lines" ? 2 : 3)) throw new Error(HINTS[kind]);
    if (keep && title !== name && Object.hasOwn(this.shapes[kind], title)) throw new Error("That name is taken.");
    const isMoved = String(this.points(original ?? [])) !== String(points);
    const numbers = isMoved ? points.flat().map((n) => Math.round(1e4 * n) / 1e4) : original;
    entries.splice(place < 0 ? entries.length : place, 1, ...(keep ? [[title, numbers]] : []));
    return { [kind]: Object.fromEntries(entries), renamed: { [kind]: keep && original && title !== name ? { [name]: title } : {} } };
  }

  draw() {
    this.canvas.replaceChildren();
    for (const [kind, shapes] of Object.entries(this.shapes ?? {})) {
      for (const [name, numbers] of Object.entries(shapes)) {
        if (this.draft?.kind !== kind || this.draft.name !== name) this.drawShape(kind, name, this.points(numbers));
      }
    }
    if (this.draft?.points.length) this.drawShape(this.draft.kind, null, this.draft.points);
  }

  drawShape(kind, name, fractions) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const points = fractions.map(([x, y]) => [x * width, y * height]);
    const group = svg("g", { class: kind }, this.canvas);
    const [x, y] = [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
    svg("polygon", { points: points.join(" ") }, group);
    if (kind === "lines" && points.length === 2) {
      const angle = (Math.atan2(points[1][1] - points[0][1], points[1][0] - points[0][0]) * 180) / Math.PI - 90;
      svg("path", { d: "M0 0H26M18 -7L26 0L18 7", transform: `translate(${x} ${y}) rotate(${angle})` }, group);
    }
    if (name === null) return points.forEach(([cx, cy]) => svg("circle", { cx, cy, r: 7 }, group));
    const anchor = x < 60 ? "start" : x > width - 60 ? "end" : "middle";
    svg("text", { x, y: Math.max(y - 14, 16), "text-anchor": anchor }, group).textContent = name;
  }
}
