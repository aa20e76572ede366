// Steps through a run whose rounds are snapshots.

class RoundViewer {
  constructor(page) {
    this.page = page;
    this.map = new RoundMap((actor) => page.pick({ actor }));
    byId("slider").oninput = (event) => this.stepTo(Number(event.target.value));
    byId("earlier").onclick = () => this.stepTo(page.rounds.indexOf(this.round) - 1);
    byId("later").onclick = () => this.stepTo(page.rounds.indexOf(this.round) + 1);
  }

  stepTo(index) {
    byId("follow").checked = false;
    this.round = this.page.rounds[index] ?? this.round;
    this.page.table.turnTo(0);
  }

  async show() {
    const { page } = this;
    const { overview, data, table, rounds } = page;
    if (byId("follow").checked || !rounds.includes(this.round)) {
      if (this.round !== rounds.at(-1)) table.offset = 0;
      this.round = rounds.at(-1) ?? 0;
    }
    const { round } = this;
    this.showStepper(rounds, overview);
    const redraw = page.differs("round", page.newsOf(round));
    if (redraw) this.showView(await data.round(round), round);
    const { actor } = table.filter;
    if ((page.differs("map", actor) || redraw) && this.view) this.map.show(this.view, actor);
    await page.showMessages(round);
  }

  showStepper(rounds, overview) {
    const index = rounds.indexOf(this.round);
    const last = rounds.length - 1;
    Object.assign(byId("slider"), { max: Math.max(0, last), value: index, disabled: last < 1 });
    byId("earlier").disabled = index <= 0;
    byId("later").disabled = index >= last;
    setNote("shown", `round ${number(this.round)} of ${number(overview.rounds)}`);
  }

  showView(view, round) {
    // Through a broker a round's picture comes at its end. Until then the one before stays up.
    if (!view && this.view?.round === round - 1 && byId("follow").checked) {
      return setNote("round-facts", `the messages below are of round ${number(round)}, which is under way`);
    }
    this.view = view;
    this.page.showCards(view, round);
    if (!view) return;
    const offloaded = view.users.filter((user) => user[4]).length;
    const facts = [
      `demand of ${view.time.replace("T", " ").slice(0, 16)}`,
      counted(view.contracts.length, "contract"),
      `${counted(view.uavs.length, "UAV")} stationed`,
      `${number(offloaded)} of ${counted(view.users.length, "task")} offloaded${view.finished ? "" : " so far"}`,
      ...(view.across ? [`${number(view.across.length)} across a border`] : []),
    ];
    setNote("round-facts", facts.join(" · "));
    byId("round").classList.toggle("crowded", view.servers.length > FEW_SERVERS);
    drawForecast(view.servers);
    drawMarket(view, "Tasks", view.finished ? "No price was named in this round." : "No price has been named yet.");
    drawPotential(view);
  }
}
