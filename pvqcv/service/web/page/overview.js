// The overview: a calendar period beside the one before, the busiest hours, stays and heat maps.

import { showBars } from "./bars.js";
import { api, ask, byId, dateText, duration, element, fillTable, keepViews, loadPicture, number, percent } from "./common.js";

const MIN_GAP = 60; // seconds that were not watched, from which a comparison says so
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const DAY = { weekday: "short", day: "numeric", month: "short" };
const PERIODS = {
  day: { now: "Today", before: "Yesterday", title: (iso) => dateText(iso, { dateStyle: "full" }), step: (iso) => iso.slice(11, 16) },
  week: { now: "This week", before: "Last week", title: (iso) => `Seven days from ${dateText(iso, { dateStyle: "long" })}`, step: (iso) => dateText(iso, { weekday: "short", day: "numeric" }) },
  month: { now: "This month", before: "Last month", title: (iso) => dateText(iso, { month: "long", year: "numeric" }), step: (iso) => dateText(iso, { day: "numeric" }) },
  year: { now: "This year", before: "Last year", title: (iso) => iso.slice(0, 4), step: (iso) => dateText(iso, { month: "short" }) },
};

const [date, scope] = [byId("date"), byId("scope")], heatMaps = new Map();
let site = null, report = null, turn = 0, shown = { key: null, counts: null, at: 0, heatAt: 0 };

const period = () => document.querySelector("[name=period]:checked").value;
const dayAfter = (iso, days) => new Date(Date.parse(iso) + days * 864e5).toISOString().slice(0, 10);
const watchedText = (row) => (row.watched === null ? "" : percent(row.watched));

function showScopes(cameras, areas) {
  const choices = [
    ...Object.keys(areas).map((area) => [`the area ${area}`, { area }]),
    ["all lines", {}],
    ...Object.keys(cameras).map((camera) => [`the camera ${camera}`, { camera }]),
  ].map(([text, query]) => new Option(text, JSON.stringify(query)));
  const values = (options) => String([...options].map((each) => each.value)), chosen = scope.dataset.chosen;
  if (values(choices) === values(scope.options)) return;
  scope.replaceChildren(...choices);
  if (choices.some((each) => each.value === chosen)) scope.value = chosen;
}

function showFigures({ period: now, before }, unit) {
  const names = PERIODS[unit], isUnderWay = before.so_far !== null, rival = before.so_far ?? before.total;
  const [title, earlier] = isUnderWay ? [names.now, names.before] : [now.from, before.from].map(names.title);
  const inSentence = isUnderWay ? earlier.toLowerCase() : unit === "day" ? "the day before" : `the ${unit} before`;
  const change = now.total.in !== null && rival.in ? Math.round(100 * (now.total.in / rival.in - 1)) : null;
  const gaps = [[now.total, isUnderWay ? title.toLowerCase() : `this ${unit}`], [before.total, inSentence]]
    .filter(([row]) => row.unwatched_seconds >= MIN_GAP)
    .map(([row, name]) => (row.in === null ? `${name} was not watched` : `${duration(row.unwatched_seconds)} of ${name} went unwatched`));
  const texts = {
    title: isUnderWay ? `${title}: ${names.title(now.from)}` : title,
    entered: number(now.total.in),
    left: number(now.total.out),
    "entered-before": number(before.total.in),
    "before-title": `came in ${inSentence}${isUnderWay && rival.in !== null ? `, ${number(rival.in)} by this time` : ""}`,
    change: change === null ? "" : `${change < 0 ? "−" : "+"}${number(Math.abs(change))}%`,
    "change-title": `against ${inSentence}${isUnderWay ? " by this time" : ""}`,
    gaps: gaps.length ? `Counts are missing: ${gaps.join(", and ")}.` : "",
  };
  if (!Object.values(site.cameras).some((camera) => Object.keys(camera.lines).length)) texts.gaps = 'No line is counted yet. Draw one under "Cameras and areas".';
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  byId("change-box").hidden = change === null;
  const labels = now.steps.map((step) => names.step(step.start)), rivals = new Map(before.steps.map((step) => [names.step(step.start), step]));
  const aligned = unit === "day" ? labels.map((label) => rivals.get(label)) : before.steps; // the clocks may have changed
  showBars(byId("chart"), labels, { title, steps: now.steps }, { title: earlier, steps: aligned });
  const rows = now.steps.map((step, place) => [labels[place], number(step.in), number(step.out), watchedText(step), number(aligned[place]?.in)]);
  fillTable(byId("values"), ["From", "In", "Out", "Watched", `In, ${inSentence}`], rows);
}

function showGrid(grid) {
  const most = Math.max(...grid.in.flat(), 1), all = [...Array(24).keys()];
  const busy = all.filter((hour) => grid.in.some((day) => day[hour] > 0.01 * most));
  const hours = busy.length ? all.slice(Math.min(busy[0], 9), Math.max(busy.at(-1), 17) + 1) : all;
  const [first, last] = [grid.from, grid.to].map((iso) => dateText(iso, { dateStyle: "medium" }));
  byId("grid-title").textContent = `The mean number who came in, by weekday and hour, from ${first} to ${last}. A striped hour was never watched, and a number with + only in part.`;
  const text = (day, hour) => (grid.in[day][hour] === null ? "" : number(Math.round(grid.in[day][hour])) + (grid.is_whole[day][hour] ? "" : "+"));
  fillTable(byId("grid"), ["Hour", ...hours], WEEKDAYS.map((name, day) => [name, ...hours.map((hour) => text(day, hour))])).forEach((row, day) => {
    hours.forEach((hour, place) => {
      const mean = grid.in[day][hour], cell = row.cells[place + 1];
      if (mean === null) Object.assign(cell, { className: "unwatched", ariaLabel: "not watched" });
      else Object.assign(cell.style, { background: `hsl(208 70% ${97 - (62 * mean) / most}%)`, color: mean > 0.75 * most ? "white" : "black" });
    });
  });
}

function showStays({ stays, stay_limits: limits }) {
  const sum = (counts) => counts.reduce((total, count) => total + count, 0);
  const lengths = [...limits.map((limit, place) => `${place ? "Up to" : "Under"} ${duration(limit)}`), "Longer"];
  const rows = stays.map((zone) => [`${zone.camera}: ${zone.zone}`, number(sum(zone.visits)), duration(zone.mean_stay), ...zone.visits.map(number)]);
  byId("stays-box").hidden = !rows.length;
  fillTable(byId("stays"), ["Zone", "Visits", "Mean", ...lengths], rows);
}

function showBalance(days) {
  byId("balance-box").hidden = !days;
  const difference = (day) => (day.in === null ? "–" : `${day.in > day.out ? "+" : ""}${number(day.in - day.out)}`);
  const rows = (days ?? []).map((day) => [dateText(day.start, DAY), number(day.in), number(day.out), difference(day), watchedText(day)]);
  fillTable(byId("balance"), ["Day", "In", "Out", "Difference", "Watched"], rows.reverse());
}

async function showHeatMaps({ camera, area }, days) {
  const names = camera === undefined ? Object.keys(area === undefined ? site.cameras : site.areas[area].lines) : [camera];
  keepViews(heatMaps, names, (name) => {
    const section = element("figure", byId("heat-maps"));
    return { section, image: element("img", section, { alt: `Where people spent their time, seen by ${name}` }), caption: element("figcaption", section) };
  });
  for (const [name, { image, caption }] of heatMaps) {
    const isThere = await loadPicture(image, api("heatmap", { camera: name, ...days }));
    caption.textContent = isThere ? name : `${name} has given no picture yet.`;
    if (!isThere) shown.heatAt = 0;
  }
}

// A report is fetched again when another is chosen; or after a while, which is short if it is a day's and counts have come.
export async function showOverview(cameras = site.cameras, areas = site.areas, today = site.today) {
  if (!date.value || date.value === site?.today) date.value = today;
  site = { cameras, areas, today };
  date.max = today;
  showScopes(cameras, areas);
  const of = JSON.parse(scope.value), unit = period(), query = { period: unit, date: date.value, ...of };
  const key = JSON.stringify([query, areas, Object.keys(cameras)]), counts = JSON.stringify(cameras), isNew = key !== shown.key;
  if (!isNew && Date.now() - shown.at < (counts !== shown.counts && unit === "day" ? 1500 : 30_000)) return;
  shown = { key, counts, at: Date.now(), heatAt: isNew ? 0 : shown.heatAt };
  const mine = ++turn, answer = await ask("overview", query).catch((error) => error);
  if (mine !== turn) return;
  byId("report-problem").textContent = answer instanceof Error ? answer.message : "";
  if (answer instanceof Error) return;
  report = answer;
  const days = { from: report.period.from, to: report.period.to };
  showFigures(report, unit);
  showGrid(report.grid);
  showStays(report);
  showBalance(report.balance);
  byId("later").disabled = days.to >= today;
  for (const by of ["hour", "day"]) byId(`export-${by}`).href = api("export.csv", { by, ...days, ...of });
  if (Date.now() - shown.heatAt > 30_000) {
    shown.heatAt = Date.now();
    showHeatMaps(of, days);
  }
}

function goTo(day) {
  date.value = day < site.today ? day : site.today;
  showOverview();
}

byId("periods").onchange = () => showOverview();
date.onchange = () => date.validity.valid && date.value && showOverview();
scope.onchange = () => {
  scope.dataset.chosen = scope.value;
  showOverview();
};
byId("earlier").onclick = () => report && goTo(dayAfter(report.period.from, -1));
byId("later").onclick = () => report && goTo(dayAfter(report.period.to, 1));
