// Real tasks against the model, for each host.

const HOST_COLOURS = ["blue", "orange", "green", "red", "sky", "purple", "ink"].map((name) => COLOUR[name]);

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function drawExecutions({ timings = [] }) {
  byId("real-tasks").hidden = !timings.length;
  if (!timings.length) return;
  const tasks = timings.map(([host, isLocal, modelled, measured]) => ({ host, isLocal, modelled: 1000 * modelled, measured: 1000 * measured }));
  const hosts = [...new Set(tasks.map(({ host }) => host))];
  const groups = [...gathered(tasks, ({ host, isLocal }) => `${host}, ${isLocal ? "local" : "offloaded"}`)];
  const series = groups.map(([label, [{ host, isLocal }]]) => ({
    label,
    colour: HOST_COLOURS[hosts.indexOf(host) % HOST_COLOURS.length],
    shape: isLocal ? "ring" : "dot",
    size: tasks.length > 400 ? 4 : 7,
  }));
  const sorted = tasks.toSorted((a, b) => a.modelled - b.modelled);
  const xs = sorted.map(({ modelled }) => modelled);
  const all = tasks.flatMap(({ modelled, measured }) => [modelled, measured]);
  const [low, high] = [Math.min(...all), Math.max(...all)];
  const columns = groups.map(([, [one]]) => sorted.map((task) => (task.host === one.host && task.isLocal === one.isLocal ? task.measured : null)));
  drawChart("executions", {
    x: "Modelled latency (ms, log scale)",
    y: "Measured latency (ms, log scale)",
    series: [...series, { label: "as modelled", colour: COLOUR.grey, dash: [7, 3], width: 1.5 }],
    data: [xs, ...columns, xs],
    logX: true,
    yAxis: { type: "log", rangemode: "normal", ...(high / low > 5 && { tickvals: logTicks(low / 2, high * 2) }) },
  });
  const middle = (value) => ([, own]) => brief(median(own.map(value)));
  setTable(
    "execution-hosts",
    [
      ["Host", ([label]) => label],
      ["Tasks", ([, own]) => number(own.length), "number"],
      ["Modelled (ms)", middle(({ modelled }) => modelled), "number"],
      ["Measured (ms)", middle(({ measured }) => measured), "number"],
      ["Ratio", middle(({ modelled, measured }) => measured / modelled), "number"],
    ],
    groups,
  );
}
