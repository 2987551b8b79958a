const STYLES = {
  realized: { color: BLUE, width: 3 },
  ceiling: { color: INK, width: 1.5, dash: "dash" },
  perfect: { color: "#3d9970", width: 1.5 },
  mean: { color: ORANGE, width: 1.5 },
  yesterday: { color: "#8e6bbf", width: 1.5 },
};
const mode = data.days.length > 1 ? "lines" : "markers";
// Fixed axes, so that a finger on a chart scrolls the page.
const fixedAxis = (title, more) => axis(title, { fixedrange: true, ...more });
const byDay = (title, hoverformat) => ({
  xaxis: fixedAxis("", {
    type: "date", tickformat: "%e %b", hoverformat: "%a %Y-%m-%d",
    ...(data.days.length < 8 ? { tickvals: data.days } : {}),
  }),
  yaxis: fixedAxis(title, { hoverformat, rangemode: "tozero" }),
  hovermode: "x unified", dragmode: false,
});

draw("profit", data.plans.map(({ plan, name, eur }) => (
  { name, x: data.days, y: eur, mode, line: STYLES[plan] }
)), { ...byDay("EUR", ",.0f"), showlegend: true });

if (document.getElementById("drawdown")) {
  draw("drawdown", [{
    name: "drawdown", x: data.days, y: data.drawdown, mode, fill: "tozeroy",
    line: { color: RED, width: 1.5 }, fillcolor: "rgba(180,35,24,0.15)",
  }], byDay("EUR", ",.0f"));
}

draw("error", [
  { type: "bar", name: "MAE", x: data.days, y: data.mae, marker: { color: "#6fa8dc" } },
], byDay("EUR/MWh", ".2f"));

if (data.calibration) {
  const { quantiles, below } = data.calibration;
  const share = (title) => fixedAxis(title, { range: [0, 1], tickformat: ".0%" });
  draw("calibration", [
    { x: [0, 1], y: [0, 1], mode: "lines", line: STYLES.ceiling, hoverinfo: "skip" },
    {
      x: quantiles, y: below, mode: "lines+markers", line: { color: BLUE },
      hovertemplate: "%{y:.1%} of prices were below the %{x:.0%} quantile<extra></extra>",
    },
  ], {
    xaxis: share("the forecast's quantile"), yaxis: share("real prices below it"),
    showlegend: false, dragmode: false,
  });
}
