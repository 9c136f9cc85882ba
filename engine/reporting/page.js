"use strict";

const PAPER_WIDTH = 680; // The body's width in print.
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
  return Plotly.react(chart, figure.data, { ...figure.layout, width: widthOf(chart) }, CONFIG);
}

/** Draw each chart that has come into view, and fit the others to their room. */
function drawCharts() {
  for (const chart of document.querySelectorAll(".chart")) {
    if (chart.closest("details:not([open])")) continue;
    if (!chart.layout && chart.nextElementSibling) {
      draw(chart, JSON.parse(chart.nextElementSibling.textContent));
    } else if (chart.layout && chart.layout.width !== widthOf(chart)) {
      Plotly.relayout(chart, { width: widthOf(chart) });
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
