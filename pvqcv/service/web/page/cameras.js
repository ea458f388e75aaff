// Each camera's picture, shapes and totals; and adding and removing cameras.

import { checkCamera, describeCheck } from "./check.js";
import { api, ask, byId, element, fromTemplate, keepViews, loadPicture, number, openForm, removeIfConfirmed, setText, sleep } from "./common.js";
import { ShapeEditor } from "./shapes.js";

const views = new Map();

function editAddress(camera) {
  byId("camera-title").textContent = camera === null ? "Add a camera" : "Change the address";
  byId("camera-form").querySelector("[name=title]").readOnly = camera !== null;
  openForm("camera-form", { title: camera }, ({ title, source, certificate }) => {
    const address = { source: source.value, trust_certificate: certificate.value.trim() || null };
    return camera === null ? ask("cameras", {}, "POST", { name: title.value.trim(), ...address }) : ask("cameras", { camera }, "PUT", address);
  });
}

function addView(camera) {
  const section = byId("cameras").appendChild(fromTemplate("camera")), part = (name) => section.querySelector(`.${name}`);
  const question = `Remove the camera ${camera}, with its lines and zones? Its past counts stay in the database.`;
  part("name").textContent = section.ariaLabel = camera;
  part("check").onclick = () => checkCamera(camera);
  part("change").onclick = () => editAddress(camera);
  part("drop").onclick = () => removeIfConfirmed(question, "cameras", { camera });
  return { section, part, editor: new ShapeEditor(section, camera), rows: null };
}

function showTotals(view, state) {
  const rows = [
    ...Object.entries(state.lines).map(([name, line]) => ["lines", name, `${number(line.in)} in`, `${number(line.out)} out`]),
    ...Object.entries(state.zones).map(([name, zone]) => ["zones", name, `${number(zone.entries)} entered`, `${zone.occupancy ?? "?"} now`]),
    ...Object.keys(view.editor.shapes.ignore).map((name) => ["ignore", name, "ignored", ""]),
  ];
  const body = view.section.querySelector("tbody"), names = JSON.stringify(rows.map((row) => row.slice(0, 2)));
  if (names !== view.rows) { // otherwise the buttons stay, so that no click is lost
    body.replaceChildren();
    for (const [kind, name] of rows) {
      const row = body.insertRow();
      for (const text of [name, "", ""]) row.insertCell().textContent = text;
      element("button", row.insertCell(), { textContent: "Edit", ariaLabel: `Edit ${name}`, onclick: () => view.editor.edit(kind, name) });
    }
    view.rows = names;
  }
  view.part("totals").hidden = !rows.length;
  rows.forEach((row, place) => [1, 2].forEach((cell) => setText(body.rows[place].cells[cell], row[cell + 1])));
}

export async function showCameras(states, health, settings) {
  const names = Object.keys(states).filter((name) => Object.hasOwn(settings, name));
  keepViews(views, names, addView);
  for (const [camera, view] of views) {
    const state = states[camera], { source, version, check } = settings[camera], rate = health.rates[camera];
    if (view.editor.version !== version || (state.online && !view.editor.size)) await view.editor.load();
    view.section.classList.toggle("online", state.online);
    setText(view.part("state"), !state.online ? "offline" : rate >= 1.5 ? `${rate.toFixed(0)} frames a second` : "online");
    setText(view.part("reason"), Object.hasOwn(health.offline, camera) ? `It is offline: ${health.offline[camera]}` : "");
    setText(view.part("address"), source);
    setText(view.part("checked"), describeCheck(check));
    view.part("check").disabled = !Object.keys(state.lines).length;
    showTotals(view, state);
  }
}

export async function showPictures() {
  for (; ; await sleep(200)) {
    for (const [camera, { section, part }] of document.hidden || byId("setup").hidden ? [] : views) {
      const { top, bottom } = section.getBoundingClientRect();
      if (bottom > 0 && top < innerHeight && section.matches(".online")) await loadPicture(part("picture"), api("picture", { camera }));
    }
  }
}

byId("add-camera").onclick = () => editAddress(null);
