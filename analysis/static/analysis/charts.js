// Draws the figures in #figures into the .chart elements, in the colours of the page's theme.
function drawCharts() {
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const style = getComputedStyle(document.body);
  const grid = { gridcolor: "#8884", linecolor: "#8884" };
  document.querySelectorAll(".chart").forEach((element, position) => {
    const { data, layout } = figures[position];
    for (const trace of data) {
      trace.textfont = { color: style.color };
      for (const whiskers of [trace.error_x, trace.error_y]) if (whiskers) whiskers.color = style.color;
    }
    Plotly.react(element, data, {
      ...layout,
      xaxis: { ...layout.xaxis, ...grid },
      yaxis: { ...layout.yaxis, ...grid },
      font: { family: style.fontFamily, color: style.color, size: 12 },
      margin: { t: 24, r: 24, b: 8, l: 8 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
    }, { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] });
  });
}

addEventListener("load", () => {
  drawCharts();
  new MutationObserver(drawCharts).observe(document.documentElement, { attributeFilter: ["data-theme"] });
});
