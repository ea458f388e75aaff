// "Check this camera": the user marks misses and false counts on its slit-scan pictures.

import { ask, byId, dateText, element, fillTable, openForm, percent } from "./common.js";

const dialog = byId("check-form"), part = (name) => dialog.querySelector(`.${name}`);
const missed = dialog.querySelector("[name=missed]");
const clock = (iso) => iso.slice(11, 19);

function summary({ counted, false: wrong, missed }) {
  return `${percent((counted - wrong) / (counted + missed))} right: ${counted} counted, ${wrong} false, ${missed} missed`;
}

export function describeCheck(check) {
  return check ? `On ${dateText(check.datetime, { dateStyle: "medium" })}, ${summary(check)}` : "";
}

function placed(target, [x, y]) {
  Object.assign(target.style, { left: `${x}px` }, y === undefined ? {} : { top: `${y}px` });
  return target;
}

// Gives its marks. The keyboard reaches them through the list, so the picture's own are left out of its way.
function showBand(band, update) {
  const figure = element("figure", part("bands"));
  element("figcaption", figure, { textContent: band.line });
  const strip = element("div", element("div", figure, { className: "scrolls", tabIndex: 0 }), { className: "strip" });
  const picture = element("img", strip, { src: band.picture, alt: `Those who crossed ${band.line}`, width: band.size[0], height: band.size[1] });
  const addMark = (kind, place) => placed(element("button", strip, { type: "button", className: `mark ${kind}`, textContent: kind, tabIndex: -1 }), place);
  const addMissed = (step) => {
    missed.value = Math.max((missed.valueAsNumber || 0) + step, 0);
    update();
  };
  picture.onclick = (event) => {
    addMissed(1);
    addMark("missed", [event.offsetX, event.offsetY]).onclick = ({ target }) => {
      target.remove();
      addMissed(-1);
    };
  };
  for (const tick of band.ticks) placed(element("span", strip, { className: "tick", textContent: clock(tick.datetime) }), [tick.x]);
  return band.marks.map((mark) => ({ ...mark, line: band.line, button: addMark(mark.event, mark.place) }));
}

export async function checkCamera(camera) {
  const bands = await ask("check", { camera }).catch((error) => alert(error.message));
  if (!bands) return;
  const result = () => ({ counted: marks.length, false: marks.filter((mark) => mark.box.checked).length, missed: missed.valueAsNumber || 0 });
  const update = () => {
    for (const mark of marks) mark.button.classList.toggle("false", mark.box.checked);
    dialog.querySelector("output").textContent = marks.length || missed.valueAsNumber ? summary(result()) : "";
  };
  byId("check-title").textContent = `Check ${camera}`;
  part("bands").replaceChildren();
  part("empty").hidden = bands.length > 0;
  const marks = bands.flatMap((band) => showBand(band, update)).sort((one, other) => Date.parse(one.datetime) - Date.parse(other.datetime));
  const rows = marks.map((mark) => [mark.line, clock(mark.datetime), mark.event, ""]);
  fillTable(part("events"), ["Line", "Time", "Way", "False"], rows).forEach((row, place) => {
    const mark = marks[place], ariaLabel = `False count: ${rows[place].join(" ").trim()}`;
    mark.box = element("input", row.cells[3], { type: "checkbox", ariaLabel, onchange: update });
    mark.box.onfocus = () => mark.button.scrollIntoView({ block: "nearest", inline: "center" });
    mark.button.onclick = () => mark.box.click();
  });
  missed.oninput = update;
  openForm("check-form", { missed: 0 }, () => ask("check", { camera }, "POST", result()));
  update();
}
