// What the pages' charts share. Each page's own script follows it.
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const [BLUE, ORANGE, RED, INK] = ["#2563a8", "#e07b1a", "#b42318", "#1c2733"];

const axis = (title, more) => ({
  title: { text: title, standoff: 6 }, gridcolor: "#edf0f4", zerolinecolor: "#c9d1da",
  automargin: true, ...more,
});

function draw(element, traces, layout) {
  Plotly.react(element, traces, {
    margin: { l: 10, r: 10, t: 10, b: 10 }, font: { family: "system-ui, sans-serif", color: INK },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 }, ...layout,
  }, { displayModeBar: false, responsive: true });
}
