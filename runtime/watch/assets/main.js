// Keeps the page in step with its data and with the reader's choices.

const POLL_MS = 700;
const ENDINGS = {
  finished: "finished",
  failed: "failed its check",
  stopped: "broke off",
  silent: "nothing heard of late",
};

class Page {
  rounds = [];
  shown = {};
  work = Promise.resolve();

  constructor(data) {
    this.data = data;
    this.table = new MessageTable(() => this.update());
    byId("follow").onchange = () => this.update();
  }

  pick = (filter) => {
    this.table.pick(filter);
    byId("messages-card").scrollIntoView({ block: "nearest", behavior: "smooth" });
  };

  async poll() {
    await this.update(true);
    if (this.data.live) setTimeout(() => this.poll(), this.ended ? 5 * POLL_MS : POLL_MS);
  }

  /** One at a time, so that a slow answer never overwrites a newer one. */
  update(withTotals = false) {
    // One that is still waiting will see all that has changed until it begins.
    if (this.waiting && !withTotals) return this.work;
    this.waiting = true;
    this.work = this.work.then(async () => {
      this.waiting = false;
      try {
        if (withTotals) this.showTotals(await this.data.overview());
        if (this.overview) await this.showRound();
        setNote("trouble", "");
      } catch (error) {
        this.showTrouble(error);
      }
    });
    return this.work;
  }

  /** Whether `part` last showed something else. */
  differs(part, ...what) {
    const [before, now] = [this.shown[part], JSON.stringify(what)];
    this.shown[part] = now;
    return before !== now;
  }

  showState(state, text) {
    Object.assign(byId("state"), { className: `pill ${state}`, textContent: text });
  }

  showTrouble(error) {
    this.shown = {};
    if (!this.data.live) return setNote("trouble", `This report cannot be read: ${error.message}`);
    if (this.ended) return setNote("trouble", "The server has ended. The run folder has this page as report.html.");
    this.showState("disconnected", "disconnected");
    setNote("trouble", `The server does not answer, so what you see may be old. Trying again. (${error.message.trim()})`);
  }

  showTotals({ overview, caveat }) {
    if (!this.differs("totals", overview)) return;
    this.overview = overview;
    byId("waiting").hidden = Boolean(overview);
    byId("stepper").hidden = document.querySelector("main").hidden = !overview;
    const part = overview?.only_region && `This is a part of a run: every figure is of region ${overview.only_region} alone. The folder two levels up has the whole.`;
    setNote("caveat", [part, caveat].filter(Boolean).join(" "));
    if (!overview) return this.showState("", "waiting");
    const { state, method, seed, actors, engine, round, rounds, stage, service } = overview;
    this.ended = !["running", "silent"].includes(state);
    this.rounds = this.data.rounds(overview);
    document.body.classList.toggle("totals-only", round > 0 && !this.rounds.length);
    byId("follow-label").hidden = this.ended || !this.data.live;
    document.title = `${method}, seed ${seed} · fusion-edge`;
    const where = overview.regions ? `in ${counted(overview.regions.length, "region")}` : engine === "local" ? "in memory" : "over MQTT";
    setNote("subtitle", `${method}, seed ${seed}: ${service ? "a service" : counted(rounds, "round")} of ${counted(actors, "actor")} ${where}`);
    const going = this.data.live ? `round ${number(round)}: ${stage || "done"}` : `unfinished, in round ${number(round)}`;
    this.showState(state, service && state === "stopped" ? "stopped" : ENDINGS[state] ?? (round ? going : "starting"));
    drawTiles(overview);
    drawRegions(overview, this.data.live);
    drawHistory(overview);
    drawSignalling(overview, this.pick);
    drawNetwork(overview);
    this.table.offerKinds(overview);
  }

  /** What tells whether a round's messages have changed. Only the latest round's still do. */
  newsOf(round) {
    const { overview } = this;
    return [overview.run_id, round, round === overview.round && [overview.total.messages, overview.stage]];
  }

  async showRound() {
    const { overview, data } = this;
    const Viewer = overview.day ? DayViewer : RoundViewer;
    this.viewer ??= new Viewer(this);
    // A broker's next run may be of the other kind.
    if (!(this.viewer instanceof Viewer)) return location.reload();
    if (this.differs("streets", overview.run_id)) this.viewer.map.streets.lines = await data.streets();
    this.viewer.map.regions = overview.regions ?? [];
    byId("borders-label").hidden = !overview.regions && !overview.only_region;
    await this.viewer.show();
  }

  whyNoPicture(round) {
    const { overview } = this;
    if (!round) return "it has not begun";
    return overview.regions ? "its region has not put it on record yet" : "it has not finished, or it did before watching began";
  }

  /** Says so if the picture lacks some regions. */
  showPart(view) {
    this.shownRegions = view?.only_regions;
    setNote("part", view && partNote(view, this.overview, this.data.advice));
  }

  /** The cards that are of a whole round. Only a run with time has a `clock`. */
  showCards(view, round, clock) {
    setNote("round-title", round ? `Round ${number(round)}` : "First round");
    const why = this.whyNoPicture(round);
    setNote("no-round", !view && `There is no picture of this round: ${why}.`);
    byId("round").hidden = !view;
    this.showPart(view);
    drawContracts(view ?? { contracts: [] }, this.pick, clock);
    drawExecutions(view ?? {});
    if (!view) return setNote("round-facts", "");
    drawRoundCharts(view, this.overview.engine);
    drawOutcomes(view);
    if (this.differs("actors", view.round, view.uavs.length)) this.table.offerActors(view);
  }

  async showMessages(round) {
    const { filter, offset } = this.table;
    if (this.differs("messages", this.newsOf(round), filter, offset, this.shownRegions)) {
      this.table.show(await this.data.messages(round, filter, offset, PAGE_SIZE, this.shownRegions));
    }
    document.body.dataset.round = round;
  }
}

const report = JSON.parse(byId("report").textContent);
let page;
loadPlotly().then(
  () => (page = new Page(report ? new ReportData(report) : new LiveData())).poll(),
  (error) => setNote("trouble", `This page cannot be read: ${error.message}`),
);
