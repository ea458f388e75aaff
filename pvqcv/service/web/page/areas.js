// Areas: the number inside on the overview, and their settings.

import { ask, byId, duration, element, fillTable, fromTemplate, keepViews, number, openForm, removeIfConfirmed, setText } from "./common.js";

const views = new Map();
let listed = null;

export function showInside(areas) {
  keepViews(views, Object.keys(areas), (area) => {
    const view = { section: byId("inside").appendChild(fromTemplate("area")), inside: 0 };
    view.section.querySelector(".name").textContent = area;
    view.section.querySelector("button").onclick = () => {
      byId("correction-title").textContent = `Correct ${area}`;
      openForm("correction-form", { inside: view.inside }, ({ inside }) => ask("inside", { area }, "PUT", { inside: inside.valueAsNumber }));
    };
    return view;
  });
  for (const [name, area] of Object.entries(areas)) {
    const view = Object.assign(views.get(name), { inside: area.inside }), isFull = area.inside >= (area.capacity ?? Infinity);
    const texts = {
      number: number(area.inside) + (area.uncertain ? "?" : ""),
      of: `inside now${area.capacity ? `, of ${number(area.capacity)}` : ""}${isFull ? ": full" : ""}`,
      peak: number(area.peak),
      stay: duration(area.mean_stay),
      note: area.uncertain ? `The number is uncertain, because ${area.unwatched_cameras.join(" and ")} cannot count just now.` : "",
    };
    view.section.classList.toggle("full", isFull);
    for (const [part, text] of Object.entries(texts)) setText(view.section.querySelector(`.${part}`), text);
  }
}

export function showAreas(areas, cameras) {
  const lines = Object.entries(cameras).flatMap(([camera, state]) => Object.keys(state.lines).map((line) => [camera, line]));
  Object.assign(byId("add-area"), { disabled: !lines.length, onclick: () => edit(null, { lines: {}, reset: "03:00" }, lines) });
  if (listed === (listed = JSON.stringify([areas, lines]))) return;
  const entries = Object.entries(areas), rows = entries.map(([name, area]) => [name, area.capacity ? `for ${number(area.capacity)}` : "", ""]);
  fillTable(byId("areas"), null, rows).forEach((row, place) => {
    const [name, area] = entries[place], question = `Delete the area ${name}? Its lines go on counting.`;
    element("button", row.cells[2], { textContent: "Edit", ariaLabel: `Edit the area ${name}`, onclick: () => edit(name, area, lines) });
    row.cells[2].append(" ");
    element("button", row.cells[2], { textContent: "Delete", ariaLabel: `Delete the area ${name}`, onclick: () => removeIfConfirmed(question, "areas", { area: name }) });
  });
}

function edit(name, area, lines) {
  const choices = byId("area-form").querySelector(".choices"), had = new Map(Object.entries(area.lines));
  choices.replaceChildren();
  const boxes = lines.map(([camera, line]) => {
    const label = element("label", choices), box = element("input", label, { type: "checkbox" });
    box.defaultChecked = name === null || Boolean(had.get(camera)?.includes(line));
    label.append(`${camera}: ${line}`);
    return box;
  });
  byId("area-form").querySelector("[name=title]").readOnly = name !== null;
  openForm("area-form", { title: name, capacity: area.capacity, night: area.reset }, ({ title, capacity, night }) => {
    const chosen = new Map();
    for (const [camera, line] of lines.filter((_, place) => boxes[place].checked)) chosen.set(camera, [...chosen.get(camera) ?? [], line]);
    const settings = { lines: Object.fromEntries(chosen), capacity: capacity.valueAsNumber || null, reset: night.value };
    return ask("areas", {}, "PUT", { name: name ?? title.value.trim(), ...settings, version: area.version });
  });
}
