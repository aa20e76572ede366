// The tables of a round's messages, contracts and outcomes.

const PAGE_SIZE = 15;

class MessageTable {
  offset = 0;

  /** `onChange` is called when other messages are wanted. */
  constructor(onChange) {
    this.onChange = onChange;
    this.form = byId("filters");
    this.form.oninput = () => this.turnTo(0);
    this.form.onsubmit = (event) => event.preventDefault();
    byId("clear").onclick = () => this.pick({});
    byId("previous").onclick = () => this.turnTo(Math.max(0, this.offset - PAGE_SIZE));
    byId("next").onclick = () => this.turnTo(this.offset + PAGE_SIZE);
  }

  get filter() {
    return Object.fromEntries([...new FormData(this.form)].map(([name, value]) => [name, value.trim()]));
  }

  pick(filter) {
    for (const name of Object.keys(this.filter)) this.form.elements[name].value = filter[name] ?? "";
    this.turnTo(0);
  }

  turnTo(offset) {
    this.offset = offset;
    setNote("message-body", "");
    this.onChange();
  }

  offerKinds({ stages, kinds, day, regions }) {
    this.inRegions = Boolean(regions);
    this.isTimed = Boolean(day);
    const { timeslot } = this.form.elements;
    const timeslots = ["any", "before the first", ...Array.from({ length: day?.timeslots ?? 0 }, (_, at) => String(at + 1))];
    if (timeslot.length !== timeslots.length) setChildren(timeslot, timeslots.map((text, at) => html("option", { value: at ? at - 1 : "" }, text)));
    for (const [name, values] of [["stage", Object.keys(stages)], ["kind", kinds.map((row) => row.kind).sort()]]) {
      const select = this.form.elements[name];
      const [chosen, options] = [select.value, ["", ...new Set(values)]];
      if (select.length === options.length) continue;
      setChildren(select, options.map((value) => html("option", { value }, value || "any")));
      select.value = chosen;
    }
  }

  offerActors({ servers, vehicles, uavs, timed }) {
    const carried = timed?.tracks.flatMap((track) => track.uavs.map(([id]) => id)) ?? [];
    const groups = servers.map(({ id }) => id.replace("es", "group"));
    const names = ["auctioneer", ...[...servers, ...vehicles, ...uavs].map(({ id }) => id), ...carried, ...groups];
    setChildren(byId("actor-names"), names.map((value) => html("option", { value })));
  }

  show({ count, rows, leftOut }) {
    const { actor } = this.filter;
    const party = (id) => link(id, () => this.pick({ actor: id }));
    const inMs = (seconds) => (seconds == null ? "" : number(seconds * 1000, 1));
    const columns = [
      ...(this.isTimed ? [["Timeslot", (row) => number(row.timeslot), "number"]] : []),
      ["Time (s)", (row) => number(row.at_s, 3), "number"],
      ...(this.inRegions ? [["Region", (row) => number(row.region), "number"]] : []),
      ["From", (row) => party(row.sender)],
      ["To", (row) => party(row.receiver)],
      ["Kind", (row) => row.kind],
      ["Role", (row) => row.role],
      ["User", (row) => row.user && link(String(row.user), () => this.pick({ user: row.user })), "number"],
      ["Bytes", (row) => number(row.bytes), "number"],
      ["Modelled (ms)", (row) => inMs(row.delay_s), "number"],
      ["Measured (ms)", (row) => inMs(row.doi_measured_s ?? row.measured_s), "number"],
      ["Energy (J)", (row) => number(row.energy_j, 3), "number"],
      ["Body", (row) => (row.body ? link(row.body.slice(0, 200), () => this.open(row)) : row.body == null ? "not kept" : "in run.db"), "body"],
    ];
    const filtered = Object.values(this.filter).some(Boolean);
    setTable("messages", columns, rows, filtered ? "No message of this round matches." : "No message yet.");
    const firstOf = this.isTimed ? "timeslot" : this.inRegions && "region";
    const missing = firstOf ? `the first of each ${firstOf}: ${number(leftOut)} more` : `the last ${number(leftOut)}`;
    const cut = leftOut ? ` (${missing} of this round are only in ${this.inRegions ? "regions/N/" : ""}run.db)` : "";
    setNote("messages-title", (actor ? `Conversation of ${actor}` : "Messages") + cut);
    setNote("range", count && `${number(this.offset + 1)}–${number(this.offset + rows.length)} of ${number(count)}`);
    byId("previous").disabled = !this.offset;
    byId("next").disabled = this.offset + PAGE_SIZE >= count;
  }

  open({ sender, receiver, body }) {
    setNote("message-body", `${sender} → ${receiver}\n${JSON.stringify(JSON.parse(body), null, 2)}`);
  }
}

function drawOutcomes({ outcomes }) {
  const seconds = (value) => (value == null ? "" : number(value, 2));
  const columns = [
    ["Class", (row) => row.user_class],
    ["Task", (row) => row.state],
    ["Tasks", (row) => number(row.tasks), "number"],
    ["Missed deadlines", (row) => (row.user_class === "machine" ? number(row.missed) : "no deadline"), "number"],
    ["Median (s)", (row) => seconds(row.latency_median_s), "number"],
    ["95% within (s)", (row) => seconds(row.latency_p95_s), "number"],
    ["Paid (cents)", (row) => number(row.paid, 1), "number"],
  ];
  setTable("outcomes", columns, outcomes, "They are known when the round ends.");
}

function drawContracts({ contracts, finished, round, timed }, pick, clock) {
  const party = (id) => link(id, () => pick({ actor: id }));
  const tasks = ([, , signed, , delivered]) => ((delivered ?? signed) === signed ? number(signed) : `${delivered} of ${signed}`);
  const windows = new Map(contracts.map((deal, at) => [deal, timed?.contract_windows[at]]));
  const during = (deal) => clock.spanOf(round, ...windows.get(deal));
  const slots = (deal) => brief(deal[2] / (windows.get(deal)[1] - windows.get(deal)[0] + 1));
  const columns = [
    ["ES", ([es]) => party(es)],
    ["Vehicle", ([, vehicle]) => party(vehicle)],
    ...(timed ? [["Window", during], ["Slots", slots, "number"]] : []),
    ["Tasks", tasks, "number"],
    ["Cents a task", ([, , , price]) => number(price, 2), "number"],
  ];
  setTable("contracts", columns, contracts, finished ? "None was signed in this round." : "None yet.");
}
