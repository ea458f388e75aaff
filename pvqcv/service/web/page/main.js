// The page: each camera's picture, totals and chart, kept up to date.

import { ShapeEditor } from "./shapes.js";

const [span, day, alerts] = ["span", "day", "alerts"].map((id) => document.getElementById(id));
const cameras = new Map();
let today = null;

const api = (path, query = {}) => new URL(`api/${path}?${new URLSearchParams(query)}`, location.origin + location.pathname);
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

function element(tag, text, parent) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

function period() {
  const to = day.value || today;
  const from = new Date(Date.parse(to) - (span.value - 1) * 864e5).toISOString().slice(0, 10);
  return { by: span.value === "1" ? "hour" : "day", from, to };
}

// Gives false if there is no picture. The old one stays until the new one has come.
async function load(image, url) {
  const reply = await fetch(url).catch(() => null);
  if (!reply?.ok) return false;
  const old = image.src;
  image.src = URL.createObjectURL(await reply.blob());
  URL.revokeObjectURL(old);
  return true;
}

async function showCharts() {
  document.getElementById("export").href = api("counts.csv", period());
  for (const [camera, { section }] of cameras) {
    const chart = section.querySelector(".chart");
    await load(chart, api("chart.svg", { camera, width: chart.parentNode.clientWidth, ...period() }));
  }
}

async function showPictures() {
  for (;;) {
    for (const [camera, { section, editor }] of document.hidden ? [] : cameras) {
      const { top, bottom } = section.getBoundingClientRect();
      if (bottom < 0 || top > innerHeight) continue;
      if (await load(section.querySelector(".picture"), api("picture", { camera })) && !editor.size) await editor.load();
    }
    await sleep(200);
  }
}

function addCamera(camera) {
  const section = document.getElementById("camera").content.firstElementChild.cloneNode(true);
  section.querySelector(".name").textContent = camera;
  section.addEventListener("saved", () => refresh().then(showCharts));
  document.getElementById("cameras").append(section);
  cameras.set(camera, { section, editor: new ShapeEditor(section, api("shapes", { camera })), rows: null });
  return cameras.get(camera).editor.load();
}

function showTotals(view, state, rate) {
  view.section.classList.toggle("online", state.online);
  view.section.querySelector(".state").textContent = state.online ? (rate < 1.5 ? "online" : `${rate.toFixed(0)} frames a second`) : "offline";
  const rows = [
    ...Object.entries(state.lines).map(([name, line]) => ["lines", name, `${line.in} in`, `${line.out} out`]),
    ...Object.entries(state.zones).map(([name, zone]) => ["zones", name, `${zone.entries} entered`, `${zone.occupancy ?? "?"} now`]),
    ...Object.keys(view.editor.shapes.ignore).map((name) => ["ignore", name, "ignored", ""]),
  ];
  const body = view.section.querySelector("tbody"), names = JSON.stringify(rows.map((row) => row.slice(0, 2)));
  if (names !== view.rows) { // otherwise the buttons stay, so that no click is lost
    body.replaceChildren();
    for (const [kind, name] of rows) {
      const row = element("tr", "", body);
      for (const text of [name, "", ""]) element("td", text, row);
      element("button", "Edit", element("td", "", row)).onclick = () => view.editor.edit(kind, name);
    }
    view.rows = names;
  }
  rows.forEach((row, number) => [1, 2].forEach((cell) => { body.rows[number].cells[cell].textContent = row[cell + 1]; }));
}

function showAlerts(texts) {
  alerts.replaceChildren();
  for (const text of texts.filter(Boolean)) element("li", text, alerts);
}

async function refresh() {
  const [states, health] = await Promise.all(["cameras", "health"].map(async (path) => (await fetch(api(path))).json()));
  if (health.today !== today && day.value === (today ?? "")) day.value = health.today;
  today = health.today;
  for (const [camera, state] of Object.entries(states)) {
    if (!cameras.has(camera)) await addCamera(camera);
    showTotals(cameras.get(camera), state, health.rates[camera]);
  }
  showAlerts([
    health.database_fault && `The database cannot be written (${health.database_fault}). Counts wait until it can.`,
    health.counts_lost && `${health.counts_lost} counts were lost while the database could not be written.`,
    health.overloaded && "The processor is overloaded, so every camera is searched less often.",
    ...health.too_slow.map((camera) => `${camera} gives too few frames to follow people over a line, so its lines are not watched.`),
    ...health.videos.map((camera) => `${camera} plays a video in a loop, so its counts last only until the service stops.`),
    health.broker_connected === false && "The MQTT broker cannot be reached. It will get what it misses.",
    !health.is_saved && "There is no configuration file, so counts and shapes last only until the service stops.",
  ]);
}

span.onchange = day.onchange = showCharts;
showPictures();
for (let turn = 0; ; turn += 1) {
  try {
    await refresh();
    if (turn % 15 === 0 && !document.hidden) showCharts();
  } catch {
    showAlerts(["The service does not answer."]);
  }
  await sleep(1000);
}
