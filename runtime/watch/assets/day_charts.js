// The charts that only a run with time has.

/** Demand against supply through the whole run. A click moves the slider. */
class SupplyChart {
  constructor(seek) {
    const { frame } = chartIn("supply");
    this.cursor = html("div", { class: "cursor" });
    frame.addEventListener("click", ({ clientX }) => {
      const area = this.area?.getBoundingClientRect();
      if (area) seek(this.fromS + (this.endS - this.fromS) * shareOf(clientX, area.left, area.right));
    });
    new ResizeObserver(() => this.overview && this.show(this.overview, this.clock)).observe(frame);
  }

  show(overview, clock) {
    Object.assign(this, { overview, clock, fromS: clock.startOf(firstRound(overview)), endS: clock.startOf(overview.round + 1) });
    const { balances } = overview.day;
    const chart = chartIn("supply");
    // A step lasts until the next point, so the last timeslot needs one at its end.
    const rows = [...balances, ...balances.slice(-1)];
    const startsS = rows.map(([round, timeslot], at) => clock.startOf(round, timeslot + (at === balances.length)));
    const [tasks, forecast, esSlots, uavSlots, offloaded, , handovers] = [2, 3, 4, 5, 6, 7, 8].map((column) => rows.map((row) => row[column]));
    const curves = [
      [{ label: "ESs' slots", colour: "#cfe5f4", shape: "band" }, esSlots],
      [{ label: "slots of UAVs on station", colour: "#f7d48a", shape: "band" }, uavSlots],
      [{ label: "forecast", colour: COLOUR.red, dash: [3, 2], shape: "step", width: 1.5 }, forecast],
      [{ label: "offloaded", colour: COLOUR.green, shape: "step", width: 1.5 }, offloaded],
      [{ label: "demand", colour: COLOUR.ink, shape: "step", width: 1.5 }, tasks],
      [{ label: "handovers", colour: COLOUR.purple, shape: "step", width: 1 }, handovers],
    ].filter(([, values]) => values.some((value) => value != null));
    const ticks = clock.ticks(this.fromS, this.endS, chart.size().width / 80);
    const isThinned = balances.length < (overview.service ? overview.history.length : (balances.at(-1)?.[0] ?? 0)) * clock.timeslots;
    drawChart("supply", {
      x: isThinned ? `Time (${number(balances.length)} of the timeslots, evenly spread)` : "",
      y: "Tasks in a timeslot",
      series: curves.map(([series]) => series),
      data: [startsS, ...curves.map(([, values]) => values)],
      yAxis: { automargin: false },
      margin: { l: 58, b: isThinned ? 40 : 22 },
      xAxis: { automargin: false, range: [this.fromS, this.endS], tickvals: ticks.map(([atS]) => atS), ticktext: ticks.map(([, text]) => text) },
      describe: (at) => `${clock.time(clock.startOf(...rows[at].slice(0, 2)))}, round ${rows[at][0]}, timeslot ${rows[at][1]}`,
      empty: "It is drawn as each round ends.",
    });
    chart.frame.append(this.cursor);
    this.area = chart.frame.querySelector(".nsewdrag");
    if (chart.plot && chart.plot !== this.plot) chart.plot.on("plotly_afterplot", () => this.moveCursor(this.atS));
    this.plot = chart.plot;
    this.moveCursor(this.atS);
  }

  moveCursor(atS) {
    this.atS = atS;
    this.cursor.hidden = !this.area || atS == null;
    if (this.cursor.hidden) return;
    const [x, y, width, height] = ["x", "y", "width", "height"].map((name) => Number(this.area.getAttribute(name)));
    Object.assign(this.cursor.style, { left: `${x + (width * (atS - this.fromS)) / (this.endS - this.fromS)}px`, top: `${y}px`, height: `${height}px` });
  }
}

/** Bids and contracts have windows of their own, so they can be held against each other only within one timeslot. */
function drawTimeslotCharts(view, timeslot, when) {
  const { timed } = view;
  const now = timed.timeslots[timeslot - 1];
  const stationed = gathered(now?.uavs ?? [], ([, site]) => site);
  const servers = view.servers.map((es, at) => ({
    ...es,
    demand_tasks: now?.demand_tasks[at],
    forecast_tasks: timed.forecasts[es.id]?.[timeslot - 1],
    with_uavs: stationed.has(es.id) ? es.slots + sum(stationed.get(es.id).map(([, , slots]) => slots)) : null,
  }));
  drawForecast(servers, [{ label: "with UAVs", colour: COLOUR.orange, shape: "mark" }, "with_uavs"]);
  const inSlots = (rows, windows, column) =>
    rows.flatMap((row, at) => {
      const [first, last] = windows[at];
      return first <= timeslot && timeslot <= last ? [row.with(column, row[column] / (last - first + 1))] : [];
    });
  const book = { asks: view.asks, bids: inSlots(view.bids, timed.bid_windows, 1), contracts: inSlots(view.contracts, timed.contract_windows, 2) };
  drawMarket(book, "Slots", "No price was named for this timeslot.");
  for (const node of document.querySelectorAll(".of-timeslot")) node.textContent = when;
}
