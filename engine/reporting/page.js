"use strict";

const PAPER_WIDTH = 680; // The body's width in print.
const FOLD_HEIGHT = 455; // In print, so that two close-ups fit a page.
const NARROW = 500; // Below this, a legend that stands on the axes wraps and slips over them.
const NARROW_LEGEND = { font: { size: 10 }, yref: "container", y: 1, yanchor: "top" };
const LEAST_WIDTH = 280; // plotly fails on a width of 0, as in a hidden frame.
const CONFIG = {
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["resetScale2d", "toImage"]],
};
let onPaper = false;

function widthOf(chart) {
  return onPaper ? PAPER_WIDTH : Math.max(LEAST_WIDTH, chart.parentElement.clientWidth);
}

function draw(chart, figure) {
  const width = widthOf(chart);
  const layout = { ...structuredClone(figure.layout), width };
  if (onPaper && chart.closest("details")) layout.height = Math.min(layout.height, FOLD_HEIGHT);
  if (width < NARROW) layout.legend = { ...layout.legend, ...NARROW_LEGEND };
  chart.figure = figure;
  return Plotly.react(chart, figure.data, layout, CONFIG);
}

/** Draw each chart that has come into view, and fit the others to their room. */
function drawCharts() {
  for (const chart of document.querySelectorAll(".chart")) {
    if (chart.closest("details:not([open])")) continue;
    if (!chart.layout && chart.nextElementSibling) {
      draw(chart, JSON.parse(chart.nextElementSibling.textContent));
    } else if (chart.layout && chart.layout.width !== widthOf(chart)) {
      draw(chart, chart.figure);
    }
  }
}

const openedForPrint = [];
addEventListener("beforeprint", () => {
  onPaper = true;
  openedForPrint.push(...document.querySelectorAll("details:not([open])"));
  for (const fold of openedForPrint) fold.open = true;
  drawCharts();
});
addEventListener("afterprint", () => {
  onPaper = false;
  for (const fold of openedForPrint.splice(0)) fold.open = false;
  drawCharts();
});
addEventListener("toggle", drawCharts, true);
new ResizeObserver(drawCharts).observe(document.querySelector("header"));
drawCharts();
