// The overview's chart, with Chart.js: values over the bars, and stripes over the time that was not watched.

import { number } from "./common.js";

const LABEL_WIDTH = 7; // pixels for each character
let chart = null;

function stripes() {
  const tile = Object.assign(document.createElement("canvas"), { width: 8, height: 8 }).getContext("2d");
  tile.strokeStyle = "#b4bac2";
  tile.stroke(new Path2D("M0 8L8 0M-1 1L1 -1M7 9L9 7"));
  return tile.createPattern(tile.canvas, "repeat");
}

const values = {
  id: "values",
  afterDatasetsDraw({ ctx, chartArea, data }) {
    const counts = data.datasets[0].data, texts = counts.map((count) => (count === null ? "" : number(count)));
    const isUpright = Math.max(...texts.map((text) => text.length)) * LABEL_WIDTH > chartArea.width / counts.length;
    ctx.save();
    Object.assign(ctx, { fillStyle: "#1c2024", font: "11px system-ui, sans-serif", textAlign: isUpright ? "left" : "center", textBaseline: isUpright ? "middle" : "bottom" });
    chart?.getDatasetMeta(0).data.forEach(({ x, y }, place) => {
      ctx.save();
      ctx.translate(x, y - 3);
      ctx.rotate(isUpright ? -Math.PI / 2 : 0);
      ctx.fillText(texts[place], 0, 0);
      ctx.restore();
    });
    ctx.restore();
  },
};

function newChart(canvas) {
  const datasets = [
    { backgroundColor: "#1f6fb5", order: 2, grouped: false },
    { type: "line", borderColor: "#d9822b", backgroundColor: "#d9822b", borderWidth: 1.5, pointRadius: 2, order: 1 },
    { label: "Not watched", backgroundColor: stripes(), order: 3, grouped: false, yAxisID: "share", barPercentage: 1, categoryPercentage: 1 },
  ];
  const label = ({ dataset, raw }) => `${dataset.label}: ${dataset.yAxisID === "share" ? `${Math.round(100 * raw)}%` : number(raw)}`;
  const options = {
    animation: false,
    maintainAspectRatio: false,
    interaction: { mode: "index", intersect: false },
    scales: {
      x: { grid: { display: false }, ticks: { maxRotation: 0 } },
      y: { beginAtZero: true, grace: "15%", suggestedMax: 4, ticks: { precision: 0 } },
      share: { axis: "y", display: false, min: 0, max: 1 },
    },
    plugins: {
      legend: { position: "bottom", labels: { boxWidth: 16, sort: (one, other) => one.datasetIndex - other.datasetIndex }, onClick: null },
      tooltip: { filter: ({ raw }) => raw !== null, callbacks: { label } },
    },
  };
  return new Chart(canvas, { type: "bar", data: { datasets }, options, plugins: [values] });
}

// Each of `now` and `before` has a title, and its steps as the service gives them.
export function showBars(canvas, labels, now, before) {
  chart ??= newChart(canvas);
  const [bars, line, gaps] = chart.data.datasets, column = (steps, read) => labels.map((_, place) => (steps[place] ? read(steps[place]) : null));
  chart.data.labels = labels;
  Object.assign(bars, { label: now.title, data: column(now.steps, (step) => step.in) });
  Object.assign(line, { label: before.title, data: column(before.steps, (step) => step.in) });
  gaps.data = column(now.steps, (step) => (step.watched === null || step.watched > 0.99 ? null : 1 - step.watched));
  chart.update();
}
