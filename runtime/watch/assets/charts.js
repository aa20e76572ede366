// What each chart shows.

const stageSeries = Object.entries(STAGES).map(([label, look]) => ({ label, ...look }));
const categories = (last, first = 1) => ({ wholeX: true, xAxis: { range: [first - 0.5, last + 0.5], showgrid: false } });
const SHARES_ON_LOG_SCALE = { logX: true, yAxis: { range: [0, 102] } };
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

/** Staircases as one table, with a row wherever any of them steps. */
function joinSteps(curves) {
  const xs = [...new Set(curves.flatMap(([own]) => own))].sort((a, b) => a - b);
  const levels = ([own, ys]) => {
    let at = 0;
    return xs.map((x) => {
      while (own[at + 1] <= x) at++;
      return x > own.at(-1) ? null : ys[at];
    });
  };
  return [xs, ...curves.map(levels)];
}

/** `view` has the bids, asks and contracts, and `unit` is what they count. */
function drawMarket(view, unit, empty) {
  const curves = [
    [{ label: "ESs' bids", colour: COLOUR.blue }, staircase(view.bids.map((bid) => bid.slice(1)), -1)],
    [{ label: "vehicles' asks", colour: COLOUR.orange, dash: [7, 3] }, staircase(view.asks.map((ask) => ask.slice(1)), 1)],
    [{ label: "contracts", colour: COLOUR.ink, dash: [2, 2] }, staircase(view.contracts.map((deal) => deal.slice(2, 4)), -1)],
  ].filter(([, curve]) => curve);
  const sealed = view.bids.some(([, , price]) => price == null);
  drawChart("market", {
    x: `${unit}, in order of price${sealed ? " (a clock sets prices)" : ""}`,
    y: "Price (cents a task)",
    series: curves.map(([series]) => ({ ...series, shape: "step" })),
    data: curves.length ? joinSteps(curves.map(([, curve]) => curve)) : [[]],
    wholeX: true,
    empty,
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
    wholeX: true,
    empty: view.finished ? none : "Vehicles report their plans when the round ends.",
  });
}

const noneIn = ({ finished }, what) => `No ${what} ${finished ? "in this round" : "yet"}.`;

/** Each of `more` is a series, and the key of its values. */
function drawForecast(all, ...more) {
  // One region's ESs are not numbered in a row.
  const many = all.length > FEW_SERVERS || all.at(-1)?.id !== `es-${all.length}`;
  const servers = many ? all.toSorted((a, b) => b.demand_tasks - a.demand_tasks) : all;
  const own = { label: "the ES's own slots", colour: COLOUR.ink, shape: "mark" };
  const curves = [[DEMAND, "demand_tasks"], [own, "slots"], ...more, [FORECAST, "forecast_tasks"]];
  drawChart("forecast", {
    x: many ? "ESs, in order of real demand" : "ES number",
    y: "Tasks",
    series: curves.map(([series]) => series),
    data: [servers.map((_, at) => at + 1), ...curves.map(([, key]) => servers.map((es) => es[key]))],
    describe: (at) => `${servers[at].id}, site ${servers[at].site}`,
    ...categories(servers.length),
  });
}

function drawRoundCharts(view, engine) {
  const { delays } = view;
  const clock = engine === "local" ? "virtual" : "measured";
  const none = (what) => noneIn(view, what);
  drawColony(view);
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

function drawPotential(view) {
  const { potential, priced, absent } = view;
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
    wholeX: true,
    empty: view.only_regions ? "It is of all regions together, so a part has none." : noneIn(view, "user has moved"),
  });
}

function drawHistory(overview) {
  const { history } = overview;
  const first = firstRound(overview);
  const empty = "No round has finished yet.";
  const rounds = history.map((row) => row.round);
  for (const [id, y, key] of [["doi-history", "DoI so far (s)", "doi_s"], ["ecoi-history", "ECoI so far (J)", "ecoi_j"]]) {
    const origin = first > 1 ? [] : [0];
    const sums = Object.keys(STAGES).map((stage) => [...origin, ...history.map((row) => row[key][stage])]);
    const data = rounds.length ? [[...origin, ...rounds], ...sums] : [[]];
    drawChart(id, { x: "Rounds finished", y, series: stageSeries, data, empty, wholeX: true });
  }
  const many = rounds.length > 30;
  drawChart("forecast-history", {
    x: !overview.service && rounds.length < rounds.at(-1) ? `Round (${rounds.length} of them, evenly spread)` : "Round",
    y: "Tasks",
    series: many ? [{ ...DEMAND, shape: "line" }, FORECAST] : [DEMAND, FORECAST],
    data: [rounds, history.map((row) => row.demand_tasks), history.map((row) => row.forecast_tasks)],
    empty,
    ...categories(rounds.at(-1), first),
  });
}
