// The charts, drawn by uPlot.

const AXIS = {
  stroke: "#586475",
  font: "11px system-ui, sans-serif",
  labelFont: "12px system-ui, sans-serif",
  labelSize: 18,
  grid: { stroke: "#eef0f3", width: 1 },
  ticks: { show: false },
  gap: 3,
};
const WHOLE_STEPS = [1, 2, 5].flatMap((digit) => [1, 10, 100, 1e3, 1e4, 1e5, 1e6].map((n) => digit * n)).sort((a, b) => a - b);
const ticks = (_, values) => values.map((value) => (value == null ? "" : brief(value)));
const fromZero = (_, low, high) => [Math.min(0, low * 1.05), high > 0 ? high * 1.08 : 1];
const charts = new Map();

function logTicks(_plot, _axis, low, high) {
  const digits = high / low < 200 ? [1, 2, 5] : [1];
  const marks = Array.from({ length: 10 }, (_, at) => digits.map((digit) => digit * 10 ** (at - 3))).flat();
  return marks.filter((mark) => low <= mark && mark <= high);
}

/** A series has a label, a colour, perhaps a dash, and a shape: line, step, bar, dot or mark. */
function plotSeries({ label, colour, dash, shape = "line" }, points) {
  const series = { label, stroke: colour, width: 2, dash: dash?.map((n) => n * devicePixelRatio), points: { show: false } };
  const { bars, stepped } = uPlot.paths;
  if (shape === "step") series.paths = stepped({ align: 1 });
  if (shape === "bar") Object.assign(series, { width: 0, fill: colour, paths: bars({ size: [0.7, 56] }) });
  if (shape === "mark") series.paths = levelMarks;
  if (shape === "dot") {
    Object.assign(series, { paths: () => null, points: { show: true, size: points > 40 ? 4 : 9, width: 0, fill: colour } });
  }
  return series;
}

function levelMarks(plot, index) {
  const half = Math.min(34 * devicePixelRatio, plot.bbox.width / plot.data[0].length / 2);
  const stroke = new Path2D();
  plot.data[0].forEach((x, at) => {
    const [left, top] = [plot.valToPos(x, "x", true) - half, plot.valToPos(plot.data[index][at], "y", true)];
    stroke.moveTo(left, top);
    stroke.lineTo(left + 2 * half, top);
  });
  return { stroke };
}

function seriesSample({ colour, dash = [], shape }) {
  if (shape === "bar") return svg("rect", { x: -5, y: -6, width: 10, height: 12, fill: colour });
  if (shape === "dot") return svg("circle", { r: 4, fill: colour });
  return svg("path", { d: "M-10 0H10", stroke: colour, "stroke-width": 2, "stroke-dasharray": dash.join(" ") });
}

function chartIn(id) {
  if (!charts.has(id)) {
    const chart = { legend: html("div", { class: "legend" }), frame: html("div", { class: "plot", role: "img" }) };
    chart.size = () => ({ width: chart.frame.clientWidth, height: chart.frame.clientHeight });
    byId(id).append(chart.legend, chart.frame);
    new ResizeObserver(() => chart.frame.clientWidth && chart.plot?.setSize(chart.size())).observe(chart.frame);
    charts.set(id, chart);
  }
  return charts.get(id);
}

function drawChart(id, { x, y, series, data, empty, xAxis = {}, xScale = {}, yScale = {}, describe }) {
  const chart = chartIn(id);
  const drawn = JSON.stringify([x, y, data, empty]);
  if (drawn === chart.drawn) return;
  chart.plot?.destroy();
  Object.assign(chart, { drawn, plot: null });
  chart.frame.setAttribute("aria-label", `${y} against ${x}`);
  setChildren(chart.frame, !data[0].length && html("div", { class: "empty" }, empty));
  setChildren(chart.legend, data[0].length > 0 && series.map((one) => legendEntry(one.label, seriesSample(one))));
  if (!data[0].length) return;

  const tellValues = ({ cursor, rect }) => {
    if (cursor.idx == null) return;
    const values = series.map(({ label }, at) => [label, data[at + 1][cursor.idx]]).filter(([, value]) => value != null);
    const heading = describe?.(cursor.idx) ?? `${x}: ${brief(data[0][cursor.idx])}`;
    const lines = [heading, ...values.map(([label, value]) => `${label}: ${brief(value)}`)];
    showTip(lines.join("\n"), rect.left + cursor.left, rect.top + cursor.top);
  };
  const tickRoom = (_, labels) => 10 + 7 * Math.max(2, ...(labels ?? []).map((label) => label.length));
  const options = {
    ...chart.size(),
    padding: [10, 20, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { show: false } },
    scales: { x: { time: false, ...xScale }, y: { range: fromZero, ...yScale } },
    axes: [
      { ...AXIS, label: x, size: 22, values: ticks, ...xAxis },
      { ...AXIS, label: y, size: tickRoom, values: ticks },
    ],
    series: [{}, ...series.map((one) => plotSeries(one, data[0].length))],
    hooks: { setCursor: [tellValues] },
  };
  chart.plot = new uPlot(options, data, chart.frame);
  chart.plot.over.addEventListener("mouseleave", hideTip);
}

const stageSeries = Object.entries(STAGES).map(([label, look]) => ({ label, ...look }));
const categories = (count) => ({ xAxis: { incrs: WHOLE_STEPS, grid: { show: false } }, xScale: { range: [0.5, count + 0.5] } });
const SHARES_ON_LOG_SCALE = {
  xScale: { distr: 3, range: (_, low, high) => [low, high] },
  xAxis: { splits: logTicks, filter: (_, marks) => marks },
  yScale: { range: [0, 102] },
};
const CLASSES = {
  human: { label: "humans", colour: COLOUR.blue },
  machine: { label: "machines", colour: COLOUR.orange, dash: [7, 3] },
};
const DEMAND = { label: "real demand", colour: COLOUR.sky, shape: "bar" };
const FORECAST = { label: "forecast", colour: COLOUR.red, shape: "dot" };

/** Tasks in order of their price, as a staircase. */
function staircase(quotes, direction) {
  const sorted = quotes.filter(([, price]) => price != null).sort((a, b) => direction * (a[1] - b[1]));
  if (!sorted.length) return null;
  let tasks = 0;
  return [[0, ...sorted.map(([count]) => (tasks += count))], [...sorted, sorted.at(-1)].map(([, price]) => price)];
}

function drawMarket(view) {
  const curves = [
    [{ label: "ESs' bids", colour: COLOUR.blue }, staircase(view.bids.map((bid) => bid.slice(1)), -1)],
    [{ label: "vehicles' asks", colour: COLOUR.orange, dash: [7, 3] }, staircase(view.asks.map((ask) => ask.slice(1)), 1)],
    [{ label: "contracts", colour: COLOUR.ink, dash: [2, 2] }, staircase(view.contracts.map((deal) => deal.slice(2, 4)), -1)],
  ].filter(([, curve]) => curve);
  const sealed = view.bids.some(([, , price]) => price == null);
  drawChart("market", {
    x: `Tasks, in order of price${sealed ? " (clock auction: nobody names a price)" : ""}`,
    y: "Price (cents a task)",
    series: curves.map(([series]) => ({ ...series, shape: "step" })),
    data: curves.length ? uPlot.join(curves.map(([, curve]) => curve)) : [[]],
    xAxis: { incrs: WHOLE_STEPS },
    empty: view.finished ? "No price was named in this round." : "No price has been named yet.",
  });
}

/** Vehicles with the largest problems come first. The one that the reader chose stays chosen. */
function drawColony(view) {
  const picker = byId("colony-vehicle");
  const colonies = view.planning.filter(({ progress }) => progress.length).sort((a, b) => b.places - a.places);
  const shown = colonies.find(({ vehicle }) => vehicle === picker.dataset.chosen) ?? colonies[0];
  setChildren(picker, colonies.map(({ vehicle }) => html("option", { value: vehicle }, vehicle)));
  Object.assign(picker, { hidden: !shown, value: shown?.vehicle });
  picker.onchange = () => {
    picker.dataset.chosen = picker.value;
    drawColony(view);
  };
  const plans = view.planning.reduce((sum, own) => sum + own.ants + own.exact + own.other, 0);
  const none = plans ? `This router kept no record of ants in its ${counted(plans, "plan")}.` : "No plan is on record for this round.";
  drawChart("colony", {
    x: shown && `Iteration, on a choice of ${counted(shown.places, "ES")}`,
    y: "Gain of a route (cents)",
    series: [
      { label: "best route so far", colour: COLOUR.green, shape: "step" },
      { label: "mean of the ants' own routes", colour: COLOUR.grey, dash: [7, 3] },
    ],
    data: [0, 1, 2].map((column) => shown?.progress.map((point) => point[column]) ?? []),
    xAxis: { incrs: WHOLE_STEPS },
    empty: view.finished ? none : "Vehicles report their plans when the round ends.",
  });
}

function drawRoundCharts(view, engine) {
  const { delays } = view;
  const many = view.servers.length > FEW_SERVERS;
  const servers = many ? view.servers.toSorted((a, b) => b.demand_tasks - a.demand_tasks) : view.servers;
  const clock = engine === "local" ? "virtual" : "measured";
  const none = (what) => `No ${what} ${view.finished ? "in this round" : "yet"}.`;
  drawChart("forecast", {
    x: many ? "ESs, in order of real demand" : "ES number",
    y: "Tasks",
    series: [DEMAND, { label: "the ES's own slots", colour: COLOUR.ink, shape: "mark" }, FORECAST],
    data: [servers.map((_, at) => at + 1), ...["demand_tasks", "slots", "forecast_tasks"].map((key) => servers.map((es) => es[key]))],
    describe: (at) => `${servers[at].id}, site ${servers[at].site}`,
    ...categories(servers.length),
  });
  drawMarket(view);
  drawColony(view);
  drawPotential(view, none("user has moved"));
  for (const [id, y, curves] of [["doi", "DoI so far (s)", view.doi_s], ["ecoi", "ECoI so far (J)", view.ecoi_j]]) {
    const data = [curves.x, ...Object.keys(STAGES).map((stage) => curves.y[stage])];
    drawChart(id, { x: `Time in the round (s, ${clock})`, y, series: stageSeries, data, empty: none("message") });
  }
  drawChart("delays", {
    x: "Delay (ms, log scale)",
    y: "Requests within it (%)",
    series: [
      { label: "modelled", colour: COLOUR.blue },
      { label: engine === "local" ? "measured, virtual clock" : "measured", colour: COLOUR.red, dash: [7, 3] },
    ],
    data: [delays.x, delays.y.modelled, delays.y.measured],
    ...SHARES_ON_LOG_SCALE,
    empty: none("request has been answered"),
  });
  const classes = Object.keys(CLASSES).filter((name) => name in view.latencies_s.y);
  drawChart("latencies", {
    x: "Latency (s, log scale)",
    y: "Finished tasks within it (%)",
    series: classes.map((name) => CLASSES[name]),
    data: [view.latencies_s.x, ...classes.map((name) => view.latencies_s.y[name])],
    ...SHARES_ON_LOG_SCALE,
    empty: none("task has finished"),
  });
}

function drawPotential({ potential, priced, absent }, empty) {
  const climb = potential.length > 1 ? potential : [];
  // The weights make Ψ tiny or huge, so its power of ten goes into the axis label.
  const peak = Math.max(0, ...climb.map(([, value]) => Math.abs(value)));
  const power = priced || !peak ? 0 : 3 * Math.floor(Math.log10(peak) / 3);
  const factor = power ? `10${[...String(power)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("")} ` : "";
  const label = (priced ? "welfare, linear form" : "Ψ of PG-BRD") + (absent.length ? ", losses left out" : "");
  drawChart("potential", {
    x: "Committed moves",
    y: priced ? "Welfare (cents)" : `Ψ (${factor}weighted cents)`,
    series: [{ label, colour: COLOUR.green }],
    data: [climb.map(([moves]) => moves), climb.map(([, value]) => value / 10 ** power)],
    xAxis: { incrs: WHOLE_STEPS },
    empty,
  });
}

function drawHistory({ history }) {
  const empty = "No round has finished yet.";
  const rounds = history.map((row) => row.round);
  for (const [id, y, key] of [["doi-history", "DoI so far (s)", "doi_s"], ["ecoi-history", "ECoI so far (J)", "ecoi_j"]]) {
    const sums = Object.keys(STAGES).map((stage) => [0, ...history.map((row) => row[key][stage])]);
    const data = rounds.length ? [[0, ...rounds], ...sums] : [[]];
    drawChart(id, { x: "Rounds finished", y, series: stageSeries, data, empty, xAxis: { incrs: WHOLE_STEPS } });
  }
  const many = rounds.length > 30;
  drawChart("forecast-history", {
    x: rounds.length < rounds.at(-1) ? `Round (${rounds.length} of them, evenly spread)` : "Round",
    y: "Tasks",
    series: many ? [{ ...DEMAND, shape: "line" }, FORECAST] : [DEMAND, FORECAST],
    data: [rounds, history.map((row) => row.demand_tasks), history.map((row) => row.forecast_tasks)],
    empty,
    ...categories(rounds.at(-1)),
  });
}
