// The two origins of the page's data. Each offers `overview`, `rounds`, `round`, `streets` and `messages`.

/** The text of what Python's `packed` made. */
function unpack(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

const MAX_LISTED_ROUNDS = 100000;

/** The live page of a run in regions can show one of them in detail. */
const CHOSEN_REGION = new URLSearchParams(location.search).get("region") ?? "";

/** A service drops its old rounds. */
const firstRound = (overview) => overview.service?.first_round ?? 1;

class LiveData {
  live = true;
  /** How to see what is left out of a run in regions. */
  advice = "Pick a region in their table to see it. One on another node has a round once it is over.";

  async ask(name, query = {}) {
    const response = await fetch(`data/${name}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(20000) });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  overview = () => this.ask("overview");
  rounds = (overview) => {
    const first = Math.max(firstRound(overview), overview.round - MAX_LISTED_ROUNDS);
    return Array.from({ length: overview.round - first + 1 }, (_, index) => first + index);
  };
  round = (round) => this.ask("round", { round, region: CHOSEN_REGION });
  streets = () => this.ask("streets");
  /** An actor or a user is looked for in all regions, and anything else in those that are `shown`. */
  messages = (round, filter, offset, size, shown = []) =>
    this.ask("messages", { round, ...filter, offset, size, regions: filter.actor || filter.user ? "" : shown });
}

class ReportData {
  live = false;

  constructor(report) {
    this.report = report;
    this.advice = `${report.sparing ? "For more, use: fusion report DIR. " : ""}For region N, use: fusion report DIR/regions/N`;
  }

  rounds = () => Object.keys(this.report.rounds).map(Number);
  streets = async () => JSON.parse(await unpack(this.report.streets));

  async overview() {
    const { overview } = this.report;
    const kept = this.rounds().length;
    const detail = kept
      ? `${number(kept)} of them in detail. For others, use: fusion report DIR --rounds A-B`
      : `no map and no single message. ${this.advice}`;
    const caveat = kept < this.report.stored_rounds && `Totals cover all ${counted(overview.round, "round")}. To stay small, this file holds ${detail}`;
    return { overview, caveat };
  }

  held(round) {
    if (this.unpacked?.round !== round) this.unpacked = { round, data: this.read(this.report.rounds[round]?.[1]) };
    return this.unpacked.data;
  }

  async read(packed) {
    if (!packed) return { rows: [], count: 0 };
    const { count, columns } = JSON.parse(await unpack(packed));
    const rows = columns[0].map(() => ({}));
    Object.entries(this.report.columns).forEach(([name, steps], at) =>
      columns[at].forEach((value, index) => (rows[index][name] = steps && value != null ? value / steps : value)),
    );
    return { count, rows: rows.sort((a, b) => a.at_s - b.at_s) };
  }

  round = async (round) => (round in this.report.rounds ? JSON.parse(await unpack(this.report.rounds[round][0])) : null);

  async messages(round, { actor, kind, stage, user, timeslot }, offset, size) {
    const { rows, count } = await this.held(round);
    const chosen = rows.filter(
      (row) =>
        (!actor || row.sender === actor || row.receiver === actor) &&
        (!kind || row.kind === kind) &&
        (!stage || row.stage === stage) &&
        (!user || row.user === Number(user)) &&
        (!timeslot || (row.timeslot ?? 0) === Number(timeslot)),
    );
    return { count: chosen.length, rows: chosen.slice(offset, offset + size), leftOut: count - rows.length };
  }
}
