"use strict";
const NARROW = 660;
// The text's width on paper, as page.css sets it, and the gap between two halves.
const PRINTED = 690, GAP = 20;

function template(size) {
  const axis = {
    automargin: true, fixedrange: true, gridcolor: "#E8EBEF", zerolinecolor: "#7B8794", exponentformat: "B",
    separatethousands: true, ticklabelstandoff: 5, title: { font: { size, color: "#5A6675" }, standoff: 8 },
  };
  const hover = [{ hoverinfo: "text" }];
  return {
    data: { bar: hover, scatter: hover, waterfall: hover },
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size, color: "#1F2A37" },
      margin: { l: 8, r: 12, t: 10, b: 24 }, showlegend: false, hovermode: "closest", dragmode: false,
      xaxis: { ...axis, showgrid: false, zeroline: false }, yaxis: axis,
    },
  };
}

let printing = false;

function draw() {
  for (const chart of document.querySelectorAll(".chart")) {
    const half = chart.parentElement.classList.contains("half");
    const width = printing ? (half ? (PRINTED - GAP) / 2 : PRINTED) : chart.clientWidth;
    if (chart.dataset.drawn === `${width} ${printing}`) continue;
    chart.dataset.drawn = `${width} ${printing}`;
    const figures = JSON.parse(chart.nextElementSibling.textContent);
    const { data, layout } = (width < NARROW && figures.narrow) || figures.wide;
    const height = layout.height * (printing ? 0.8 : 1), size = printing ? 9 : width < 900 ? 11 : 12;
    Plotly.newPlot(chart, data, { ...layout, width, height, template: template(size) }, { displayModeBar: false });
  }
}

let pending;
addEventListener("resize", () => { clearTimeout(pending); pending = setTimeout(draw, 150); });
addEventListener("beforeprint", () => { printing = true; draw(); });
addEventListener("afterprint", () => { printing = false; draw(); });
draw();
