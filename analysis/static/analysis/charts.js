// Draws the figures in #figures into the .chart elements, in the colours of the page's theme.
const NARROW_PX = 560;
// What A4 and Letter leave between their margins.
const PAPER_PX = 700;
const PAPER_HEIGHT_SHARE = 0.62;

// Breaks a long text at the space or dash nearest to its middle.
function inTwoLines(text) {
  const offCentre = (at) => Math.abs(at - text.length / 2);
  const breaks = [...text.matchAll(/[ –-]/g)].map((found) => found.index + 1);
  const [at] = breaks.sort((one, other) => offCentre(one) - offCentre(other));
  return text.length > 20 && at ? `${text.slice(0, at)}<br>${text.slice(at)}` : text;
}

// On a phone, long names at the side would leave the bars and their axis title no room.
function fitToPhone({ xaxis, yaxis }) {
  if (xaxis.title) xaxis.title.text = inTwoLines(xaxis.title.text);
  if (yaxis.ticktext) Object.assign(yaxis, { ticktext: yaxis.ticktext.map(inTwoLines), tickfont: { size: 10 } });
}

function drawCharts({ onPaper = false } = {}) {
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const style = getComputedStyle(document.body);
  const color = onPaper ? "#17212c" : style.color;
  const grid = { gridcolor: "#8884", linecolor: "#8884" };
  document.querySelectorAll(".chart").forEach((element, position) => {
    const { data, layout } = figures[position];
    const width = onPaper ? PAPER_PX : element.clientWidth;
    if (width < NARROW_PX) fitToPhone(layout);
    for (const trace of data) {
      trace.textfont = { color };
      for (const whiskers of [trace.error_x, trace.error_y]) if (whiskers) whiskers.color = color;
    }
    Plotly.newPlot(element, data, {
      ...layout,
      width,
      height: onPaper ? Math.min(layout.height, 60 + layout.height * PAPER_HEIGHT_SHARE) : layout.height,
      xaxis: { ...layout.xaxis, ...grid },
      yaxis: { ...layout.yaxis, ...grid },
      font: { family: style.fontFamily, color, size: onPaper ? 10 : 12 },
      margin: { t: 24, r: 24, b: 8, l: 8 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
    }, { displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] });
    element.on("plotly_click", ({ points: [{ customdata: link }] }) => link && location.assign(link));
  });
}

addEventListener("load", () => {
  const redraw = () => drawCharts();
  let drawnWidth = innerWidth;
  redraw();
  new MutationObserver(redraw).observe(document.documentElement, { attributeFilter: ["data-theme"] });
  addEventListener("resize", () => {
    if (innerWidth !== drawnWidth && !matchMedia("print").matches) redraw();
    drawnWidth = innerWidth;
  });
  addEventListener("beforeprint", () => drawCharts({ onPaper: true }));
  addEventListener("afterprint", redraw);
});
