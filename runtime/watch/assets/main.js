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
    this.map = new RoundMap((actor) => this.pick({ actor }));
    byId("slider").oninput = (event) => this.stepTo(Number(event.target.value));
    byId("earlier").onclick = () => this.stepTo(this.rounds.indexOf(this.round) - 1);
    byId("later").onclick = () => this.stepTo(this.rounds.indexOf(this.round) + 1);
    byId("follow").onchange = () => this.update();
  }

  pick = (filter) => {
    this.table.pick(filter);
    byId("messages-card").scrollIntoView({ block: "nearest", behavior: "smooth" });
  };

  stepTo(index) {
    byId("follow").checked = false;
    this.round = this.rounds[index] ?? this.round;
    this.table.turnTo(0);
  }

  async poll() {
    await this.update(true);
    if (this.data.live) setTimeout(() => this.poll(), this.ended ? 5 * POLL_MS : POLL_MS);
  }

  /** One at a time, so that a slow answer never overwrites a newer one. */
  update(withTotals = false) {
    this.work = this.work.then(async () => {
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
    setNote("caveat", caveat);
    if (!overview) return this.showState("", "waiting");
    const { state, method, seed, actors, engine, round, rounds, stage } = overview;
    this.ended = !["running", "silent"].includes(state);
    this.rounds = this.data.rounds(overview);
    byId("follow-label").hidden = this.ended || !this.data.live;
    document.title = `${method}, seed ${seed} · fusion-edge`;
    const where = engine === "local" ? "in memory" : "over MQTT";
    setNote("subtitle", `${method}, seed ${seed}: ${counted(rounds, "round")} of ${counted(actors, "actor")} ${where}`);
    const going = this.data.live ? `round ${number(round)}: ${stage || "done"}` : `unfinished, in round ${number(round)}`;
    this.showState(state, ENDINGS[state] ?? (round ? going : "starting"));
    drawTiles(overview);
    drawHistory(overview);
    drawSignalling(overview, this.pick);
    drawNetwork(overview);
    this.table.offerKinds(overview);
  }

  async showRound() {
    const { overview, data, table } = this;
    if (byId("follow").checked || !this.rounds.includes(this.round)) {
      if (this.round !== this.rounds.at(-1)) table.offset = 0;
      this.round = this.rounds.at(-1) ?? 0;
    }
    const { round } = this;
    this.showStepper();
    // Only the latest round still changes.
    const news = [overview.run_id, round, round === overview.round && [overview.total.messages, overview.stage]];
    if (this.differs("streets", overview.run_id)) this.map.streets.lines = await data.streets();
    const redraw = this.differs("round", news);
    if (redraw) this.showView(await data.round(round), round);
    const { filter, offset } = table;
    if ((this.differs("map", filter.actor) || redraw) && this.view) this.map.show(this.view, filter.actor);
    if (this.differs("messages", news, filter, offset)) table.show(await data.messages(round, filter, offset, PAGE_SIZE));
    document.body.dataset.round = round;
  }

  showStepper() {
    const index = this.rounds.indexOf(this.round);
    const last = this.rounds.length - 1;
    Object.assign(byId("slider"), { max: Math.max(0, last), value: index, disabled: last < 1 });
    byId("earlier").disabled = index <= 0;
    byId("later").disabled = index >= last;
    setNote("shown", `round ${number(this.round)} of ${number(this.overview.rounds)}`);
  }

  showView(view, round) {
    // Through a broker a round's picture comes at its end. Until then the one before stays up.
    if (!view && this.view?.round === round - 1 && byId("follow").checked) {
      return setNote("round-facts", `the messages below are of round ${number(round)}, which is under way`);
    }
    this.view = view;
    setNote("round-title", round ? `Round ${number(round)}` : "First round");
    const why = round ? "it has not finished, or it did before watching began" : "it has not begun";
    setNote("no-round", !view && `There is no picture of this round: ${why}.`);
    byId("round").hidden = !view;
    drawContracts(view ?? { contracts: [] }, this.pick);
    if (!view) return setNote("round-facts", "");
    const offloaded = view.users.filter((user) => user[4]).length;
    const facts = [
      `demand of ${view.time.replace("T", " ").slice(0, 16)}`,
      counted(view.contracts.length, "contract"),
      `${counted(view.uavs.length, "UAV")} stationed`,
      `${number(offloaded)} of ${counted(view.users.length, "task")} offloaded${view.finished ? "" : " so far"}`,
    ];
    setNote("round-facts", facts.join(" · "));
    byId("round").classList.toggle("crowded", view.servers.length > FEW_SERVERS);
    drawRoundCharts(view, this.overview.engine);
    drawOutcomes(view);
    if (this.differs("actors", view.round, view.uavs.length)) this.table.offerActors(view);
  }
}

const report = JSON.parse(byId("report").textContent);
loadPlotly().then(
  () => new Page(report ? new ReportData(report) : new LiveData()).poll(),
  (error) => setNote("trouble", `This page cannot be read: ${error.message}`),
);
