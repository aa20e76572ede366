// The whole run's totals.

const MAX_HOSTS = 60;
const COUNT_COLUMNS = [
  ["Messages", (row) => number(row.messages), "number"],
  ["Bytes", (row) => number(row.bytes), "number"],
  ["Interactions", (row) => number(row.interactions), "number"],
  ["Modelled DoI (s)", (row) => number(row.doi_s, 2), "number"],
  ["Modelled ECoI (J)", (row) => number(row.ecoi_j, 2), "number"],
  ["Measured DoI (s)", (row) => number(row.doi_measured_s, 2), "number"],
  ["Measured ECoI (J)", (row) => number(row.ecoi_measured_j, 2), "number"],
];

const figure = (key, name, value, unit) =>
  html("div", {}, html("dt", {}, name), html("dd", {}, html("span", { "data-figure": key }, value), unit && html("small", {}, ` ${unit}`)));

function drawTiles({ total, outcome, day, service }) {
  const known = (text) => (outcome.tasks || outcome.welfare ? text : "–");
  const measured = (value) => (value ? number(value, 2) : known(number(value, 2)));
  setChildren(
    byId("tiles"),
    service && [
      figure("clients", "Clients", number(service.clients)),
      figure("real_tasks", "Real tasks done", number(service.tasks.done), service.tasks.failed && `${number(service.tasks.failed)} failed`),
    ],
    figure("messages", "Messages", number(total.messages)),
    figure("doi_s", "DoI, modelled", number(total.doi_s, 2), "s"),
    figure("doi_measured_s", "DoI, measured", measured(total.doi_measured_s), "s"),
    figure("ecoi_j", "ECoI, modelled", number(total.ecoi_j, 2), "J"),
    figure("ecoi_measured_j", "ECoI, measured", measured(total.ecoi_measured_j), "J"),
    figure("interactions", "Interactions", number(total.interactions)),
    figure("offloaded", "Tasks offloaded", known(number(outcome.offloaded)), outcome.tasks && `of ${number(outcome.tasks)}`),
    figure("missed_deadlines", "Missed deadlines", known(number(outcome.missed_deadlines))),
    figure("contracts", "Contracts", known(number(outcome.contracts))),
    day && [figure("flights", "Flights", known(number(outcome.flights))), figure("handovers", "Handovers", known(number(outcome.handovers)))],
    figure("welfare", "Welfare", known(number(outcome.welfare)), "cents"),
  );
}

function drawSignalling({ total, stages, roles, kinds, busiest, regions }, pick) {
  const largest = Math.max(0, ...kinds.map((row) => row.doi_s));
  const bar = ({ stage, doi_s, isSum }) => {
    if (isSum || !doi_s) return null;
    const node = html("div", { class: "bar" });
    Object.assign(node.style, { width: `${(100 * doi_s) / largest}%`, background: STAGES[stage].colour });
    return node;
  };
  const rows = Object.entries(stages).flatMap(([name, counts]) => [
    { name, ...counts, isSum: true },
    ...kinds.filter((row) => row.stage === name),
  ]);
  const name = (row) => row.name ?? link(row.kind, () => pick({ kind: row.kind, stage: row.stage }));
  const columns = [["Stage and kind", name], ...COUNT_COLUMNS, ["Share of modelled DoI", bar, "share"]];
  setTable("kinds", columns, [...rows, { name: "total", ...total, isSum: true }]);
  setTable("roles", [["Role", name], ...COUNT_COLUMNS], Object.entries(roles).map(([name, counts]) => ({ name, ...counts })));
  const actor = (row) => link(row.actor, () => pick({ actor: row.actor }));
  const tooMany = "This run has too many messages to count by actor here. For those of region N, use: fusion watch DIR/regions/N";
  setTable("busiest", [["Actor", actor], ...COUNT_COLUMNS], busiest, regions && total.messages ? tooMany : "No message yet.");
}

function drawNetwork({ publishes, overhead, hosts, events, state }) {
  const drops = Object.entries(overhead).filter(([name]) => name.startsWith("dropped_"));
  const causes = drops.map(([name, count]) => `${number(count)} ${name.slice("dropped_".length)}`).join(", ");
  setChildren(
    byId("traffic"),
    figure("publishes", "Publishes", number(publishes)),
    figure("acks", "Acknowledgements", number(overhead.acks)),
    figure("retries", "Retries", number(overhead.retries)),
    figure("drops", "Dropped frames", number(drops.reduce((sum, [, count]) => sum + count, 0)), causes && `(${causes})`),
  );
  const downFirst = Object.entries(hosts).sort(([, a], [, b]) => a - b);
  const up = downFirst.filter(([, isUp]) => isUp).length;
  const when = { running: "", silent: " when last heard" }[state] ?? " at the end";
  setNote("hosts-up", `${number(up)} of ${counted(downFirst.length, "host")} up${when}`);
  setChildren(
    byId("hosts"),
    downFirst.slice(0, MAX_HOSTS).map(([host, isUp]) => html("li", { class: isUp ? "" : "down" }, isUp ? host : `${host}: down`)),
    downFirst.length > MAX_HOSTS && html("li", {}, `and ${number(downFirst.length - MAX_HOSTS)} more`),
  );
  setChildren(byId("events"), events.map((text) => html("li", {}, text)));
}
