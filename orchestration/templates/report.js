const COLOURS = ["#2563a8", "#6fa8dc", "#3d9970", "#e9b44c", "#8e6bbf", "#d1605e", "#4fb3bf",
  "#9aa84b", "#c585b3", "#7d8b99"];
const MOST_COST_LINES = 10;
const periods = data.clock.map((_, index) => index + 1);
const unitPicker = document.getElementById("unit");
const slider = document.getElementById("period");

// Plotly reads its labels as HTML.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const colourOf = (place) => COLOURS[place % COLOURS.length];
const fixed = (value, digits) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

function clockAxis(everyHours) {
  const shown = periods.filter((period) => {
    const [hour, minute] = data.clock[period - 1].split(":").map(Number);
    return minute === 0 && hour % everyHours === 0;
  });
  const ticktext = shown.map((period) => data.clock[period - 1]);
  return axis("", { tickvals: shown, ticktext, range: [0.5, periods.length + 0.5] });
}

function line(name, y, style, more) {
  return { name, x: periods, y, mode: "lines", line: { shape: "hvh", ...style }, ...more };
}

// An unseen trace puts the time of day into the tooltip.
const clockTip = (y) => line("", y, { width: 0 },
  { showlegend: false, text: data.clock, hovertemplate: "from %{text}<extra></extra>" });

function drawFan() {
  const { edges, mean, real } = data.fan;
  const band = (name, low, high, fillcolor) => [
    line(`${name}, low`, low, { width: 0 }, { showlegend: false }),
    line(name, high, { width: 0 }, { fill: "tonexty", fillcolor }),
  ];
  draw("fan", [
    clockTip(mean),
    ...band("90 % band", edges[0], edges[3], "rgba(37,99,168,0.14)"),
    ...band("50 % band", edges[1], edges[2], "rgba(37,99,168,0.24)"),
    line("mean", mean, { color: BLUE, width: 1.5 }),
    ...(real ? [line("real price", real, { color: ORANGE, width: 2 })] : []),
    ...data.costs.slice(0, MOST_COST_LINES).map(({ unit, price }, place) => line(
      `cost of ${plain(unit)}`, periods.map(() => price), { color: colourOf(place), width: 1.2, dash: "dot" },
      { showlegend: data.costs.length <= 4 },
    )),
  ], { xaxis: clockAxis(3), yaxis: axis("EUR/MWh"), hovermode: "x unified" });
}

function drawSchedule() {
  const { units, contracts_mw: contracts } = data.schedule;
  const bars = units.map(({ unit, mw }, place) => ({
    type: "bar", name: plain(unit), x: periods, y: mw, marker: { color: colourOf(place) },
  })).filter((bar) => bar.y.some(Boolean));
  draw("schedule", [
    clockTip(periods.map(() => 0)), ...bars,
    ...(contracts ? [line("contracts", contracts, { color: INK, width: 1.5, dash: "dot" })] : []),
  ], {
    xaxis: clockAxis(3), yaxis: axis("MW", { rangemode: "tozero" }), barmode: "relative",
    bargap: 0.05, hovermode: "x unified", showlegend: bars.length <= 20,
  });
}

function stairs(steps, side, color) {
  const [x, y] = [[0], []];
  for (const [, price, mw] of steps.filter((step) => step[0] === side)) {
    x.push(x.at(-1) + mw);
    y.push(price);
  }
  return y.length ? [{
    x, y: [y[0], ...y], mode: "lines", line: { shape: "vh", color, width: 2.5 },
    hovertemplate: `${side} up to %{x:,.1f} MW at %{y:,.2f}<extra></extra>`,
  }] : [];
}

// The must-run price lies far below the rest, so the axis spans the fan and the caption names it.
function drawCurve(element) {
  const place = Number(element.dataset.place), at = slider.value - 1;
  const { steps } = data.orders[place], { edges, real } = data.fan;
  const prices = [...edges[0], ...edges[3], ...(real ?? [])];
  const low = Math.min(0, ...prices) - 15;
  const near = steps.flat().map((step) => step[1]).filter((p) => p < 2 * Math.max(...prices) + 100);
  const high = Math.max(...prices, ...near) + 10;
  const total = (some) => some.reduce((sum, step) => sum + step[2], 0);
  const across = (y0, y1, more) => ({ xref: "paper", x0: 0, x1: 1, y0, y1, layer: "between", ...more });
  const shapes = [across(edges[0][at], edges[3][at],
    { type: "rect", fillcolor: "rgba(37,99,168,0.12)", line: { width: 0 } })];
  if (real) shapes.push(across(real[at], real[at], { type: "line", line: { color: ORANGE } }));
  draw(element, [...stairs(steps[at], "sell", colourOf(place)), ...stairs(steps[at], "buy", RED)], {
    xaxis: axis("MW", { range: [0, 1.02 * Math.max(...steps.flatMap((some) =>
      ["sell", "buy"].map((side) => total(some.filter((step) => step[0] === side)))))] }),
    yaxis: axis("EUR/MWh", { range: [low, high] }), shapes, showlegend: false,
  });
  const hidden = steps[at].filter((step) => step[1] < low || step[1] > high);
  const notes = hidden.map(([, price, mw]) => `${fixed(mw, 1)} MW at ${fixed(price, 0)}`);
  element.parentElement.querySelector("span").textContent =
    steps[at].length ? notes.slice(0, 2).join(", ") : "no offer in this period";
}

function drawBlocks(element) {
  const { blocks, cleared_block: cleared } = data.orders[element.dataset.place];
  draw(element, blocks.map(({ block, price, mw }) => line(
    `${block}: ${fixed(price, 2)}`, mw, { color: colourOf(block - 1), width: block === cleared ? 3 : 1.3 },
    block === cleared ? { fill: "tozeroy" } : {},
  )), {
    xaxis: clockAxis(6), yaxis: axis("MW", { rangemode: "tozero" }), showlegend: true,
    hovermode: "x unified",
  });
}

function drawProfit() {
  const colours = { CVaR: RED, expected: BLUE, realized: ORANGE };
  const top = 1.05 * Math.max(...data.profit.percent);
  const marks = Object.entries(data.marks).map(([name, eur]) => ({
    name, x: [eur, eur], y: [0, top], mode: "lines", line: { color: colours[name], width: 2 },
    hovertemplate: "%{x:,.0f} EUR",
  }));
  const all = [...data.profit.centres, ...Object.values(data.marks)];
  const [low, high] = [Math.min(...all), Math.max(...all)], margin = 0.05 * (high - low);
  draw("profit", [{
    type: "bar", x: data.profit.centres, y: data.profit.percent, marker: { color: "#c3d3e6" },
    showlegend: false, hovertemplate: "%{y:.1f} % near %{x:,.0f} EUR<extra></extra>",
  }, ...marks], { xaxis: axis("EUR", { range: [low - margin, high + margin] }),
    yaxis: axis("probability, %"), bargap: 0.06 });
}

function drawRecord() {
  const x = data.record.map((day) => day.day);
  const series = (name, key, more) =>
    ({ name, x, y: data.record.map((day) => day[key]), hovertemplate: "%{y:,.0f} EUR", ...more });
  draw("record", [
    series("realized", "realized_profit", { type: "bar", marker: { color: "#f0b57c" } }),
    series("expected", "expected_profit", { mode: "lines+markers", line: { color: BLUE } }),
    series("CVaR", "cvar", { mode: "markers", marker: { color: RED, symbol: "diamond" } }),
  ], {
    xaxis: axis("", { tickformat: "%e %b", dtick: 864e5 * Math.ceil(x.length / 8) }),
    yaxis: axis("EUR", { rangemode: "tozero" }), hovermode: "x unified",
  });
}

function drawOffersTable() {
  const { steps, blocks } = data.orders[unitPicker.value];
  const table = document.getElementById("offers");
  const add = (...cells) => {
    const row = table.insertRow();
    cells.forEach((text, column) => {
      const cell = document.createElement(column && table.rows.length > 1 ? "td" : "th");
      cell.textContent = text;
      row.append(cell);
    });
    return row;
  };
  const stepsAt = (at) => (steps?.[at] ?? []).map(([side, price, mw]) =>
    `${side === "buy" ? "buy " : ""}${fixed(mw, 1)} at ${fixed(price, 2)}`.replaceAll(" ", "\u00a0"));
  const cellsAt = (at) => [stepsAt(at).join(";  "), ...blocks.map(({ mw }) => mw[at] ? fixed(mw[at], 1) : "")];
  table.replaceChildren();
  add("from", "periods", "steps, MW at EUR/MWh", ...blocks.map((b) => `block ${b.block} at ${fixed(b.price, 2)}, MW`));
  // Periods in a row with the same offer share a line.
  for (let first = 0, last = 0; first < periods.length; first = ++last) {
    while (last + 1 < periods.length && cellsAt(last + 1).join() === cellsAt(first).join()) last++;
    add(data.clock[first], first === last ? first + 1 : `${first + 1}\u2013${last + 1}`, ...cellsAt(first));
  }
}

// With many units, only the curves in view follow the slider.
const curves = [...document.querySelectorAll(".curve")];
const inView = new Set(curves.slice(0, 12));
const watcher = new IntersectionObserver((changes) => {
  for (const { target, isIntersecting } of changes) {
    if (isIntersecting) drawCurve(target);
    inView[isIntersecting ? "add" : "delete"](target);
  }
});

function showPeriod() {
  const at = slider.value - 1, { real, mean } = data.fan;
  const price = real ? `real price ${fixed(real[at], 2)}` : `expected price ${fixed(mean[at], 2)}`;
  document.getElementById("period-name").textContent =
    `period ${at + 1}, from ${data.clock[at]}: ${price} EUR/MWh; the 90 % band is shaded`;
  inView.forEach(drawCurve);
}

drawFan();
drawSchedule();
drawProfit();
drawRecord();
drawOffersTable();
unitPicker.addEventListener("change", drawOffersTable);
document.querySelectorAll(".blocks").forEach(drawBlocks);
document.getElementById("picker").hidden = curves.length === 0;
slider.value = data.fan.mean.indexOf(Math.max(...data.fan.mean)) + 1;
slider.addEventListener("input", showPeriod);
showPeriod();
curves.slice(12).forEach((curve) => watcher.observe(curve));
