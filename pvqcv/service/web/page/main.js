// The page: its two views and its notices, kept up to date.

import { showAreas, showInside } from "./areas.js";
import { showCameras, showPictures } from "./cameras.js";
import { ask, byId, element, sleep } from "./common.js";
import { showOverview } from "./overview.js";

let notices = "";

function showNotices(texts) {
  if (String(texts) === notices) return;
  notices = String(texts);
  byId("notices").replaceChildren();
  for (const text of texts.filter(Boolean)) element("li", byId("notices"), { textContent: text });
}

function noticesOf(health, view) {
  return [
    health.file_fault && `The file was edited, and the settings from before go on until this is mended: ${health.file_fault}`,
    health.database_fault && `The database cannot be written (${health.database_fault}). Counts wait until it can.`,
    health.counts_lost && `${health.counts_lost} counts were lost while the database could not be written.`,
    ...(view === "overview" ? Object.entries(health.offline) : []).map(([camera, cause]) => `${camera} is offline: ${cause}`),
    health.overloaded && "The processor is overloaded, so every camera is searched less often.",
    ...health.too_slow.map((camera) => `${camera} gives too few frames to follow people over a line, so its lines are not watched.`),
    ...health.videos.map((camera) => `${camera} plays a video in a loop, so its counts last only until the service stops.`),
    health.broker_connected === false && "The MQTT broker cannot be reached. It will get what it misses.",
    ...health.failing_receivers.map((place) => `Receiver ${place} of the alerts cannot be reached. It will get what it misses.`),
    !health.is_saved && "There is no configuration file, so counts and settings last only until the service stops.",
  ];
}

function showView(view) {
  for (const link of document.querySelectorAll("nav a")) {
    const isOpen = link.hash === `#${view}`;
    link.ariaCurrent = isOpen ? "page" : null;
    byId(link.hash.slice(1)).hidden = !isOpen;
  }
}

async function refresh() {
  try {
    const [cameras, areas, health, setup] = await Promise.all(["cameras", "areas", "health", "setup"].map((path) => ask(path)));
    if (!location.hash && !Object.keys(cameras).length) history.replaceState(null, "", "#setup");
    const view = location.hash === "#setup" ? "setup" : "overview";
    showView(view);
    showNotices(noticesOf(health, view));
    if (view === "setup") {
      showAreas(setup.areas, cameras);
      await showCameras(cameras, health, setup.cameras);
    } else {
      showInside(areas);
      await showOverview(cameras, setup.areas, health.today);
    }
  } catch (error) {
    showNotices([error.message]);
    console.error(error);
  }
}

for (const name of ["hashchange", "changed"]) addEventListener(name, refresh);
showPictures();
for (await refresh(); ; document.hidden || await refresh()) await sleep(1000);
