// Plays a run with time. The map and the cursors follow each frame, and the cards follow as they can.

/** The vehicles' timelines hold up to so many rounds at once. */
const TIMELINE_ROUNDS = 24;

class DayViewer {
  /** By round: its `view`, which may be null, its `fleet`, and the `news` under which they were fetched. */
  held = new Map();

  constructor(page) {
    this.page = page;
    document.body.classList.add("timed");
    byId("day").prepend(byId("map-card"));
    const pickActor = (actor) => page.table.pick(actor === page.table.filter.actor ? {} : { actor });
    const seek = (atS) => this.player.seek(atS);
    this.player = new Player(() => this.draw());
    this.map = new DayMap(pickActor, (user) => page.table.pick({ user }));
    this.timeline = new Timeline(pickActor, seek);
    this.supply = new SupplyChart(seek);
    byId("timeline-span").onchange = () => page.update();
    new IntersectionObserver((entries) => {
      this.cardsInSight = entries.at(-1).isIntersecting;
      page.update();
    }, { rootMargin: "100000px 0px -150px 0px" }).observe(byId("round-heading"));
  }

  async show() {
    const { page, player } = this;
    const { overview, rounds } = page;
    byId("day").hidden = !rounds.length;
    if (!rounds.length) return page.showCards(null, 0);
    if (page.differs("day", overview.run_id, overview.round, overview.state, overview.day.timeslots_done, overview.history.length)) this.setRange();
    await this.chooseMoment();
    const { round } = this.clock.split(player.atS);
    await this.fetch(round);
    this.draw();
    const near = [round, ...this.timelineRounds(round), ...(player.playing ? [round + 1] : [])].filter((one) => rounds.includes(one));
    for (const one of this.held.keys()) if (!near.includes(one) && Math.abs(one - round) > 1) this.held.delete(one);
    for (const one of near) await this.fetch(one);
    this.draw();
    // Drawing the charts takes several frames.
    if (this.cardsInSight || !player.playing) await this.showCards();
  }

  setRange() {
    const { overview, rounds } = this.page;
    const clock = (this.clock = new Clock(overview.day));
    const done = rounds.at(-1) === overview.round ? overview.day.timeslots_done : clock.timeslots;
    this.latestS = done ? clock.middleOf(rounds.at(-1), done) : clock.startOf(rounds.at(-1));
    // A round can be shown from its market on, before any timeslot has ended.
    this.player.setRange(clock, clock.startOf(rounds[0]), Math.max(clock.startOf(rounds.at(-1), done + 1), this.latestS + 1));
    this.supply.show(overview, clock);
  }

  /** A run that has ended opens at its busiest timeslot. One that goes is followed. */
  async chooseMoment() {
    const { page, player, clock } = this;
    const follow = byId("follow");
    if (player.atS == null && (page.overview.state === "finished" || (page.overview.service && page.ended))) {
      const shown = page.overview.day.balances.filter(([round]) => page.rounds.includes(round));
      const [round, timeslot] = shown.reduce((a, b) => (b[2] > a[2] ? b : a), shown[0] ?? [page.rounds[0], 1]);
      // The reader may have chosen a moment while that round was fetched.
      if ((await this.fetch(round)).view && player.atS == null) {
        follow.checked = false;
        return player.moveTo(clock.middleOf(round, timeslot));
      }
    }
    // Through a broker a round's picture comes at its end. Until then the one before stays up.
    const last = page.rounds.at(-1);
    const waits = follow.checked && last > 1 && !(await this.fetch(last)).view;
    player.moveTo(!follow.checked ? (player.atS ?? 0) : waits ? clock.middleOf(last - 1, clock.timeslots) : this.latestS);
  }

  async fetch(round) {
    const { overview, data } = this.page;
    const { run_id: run, stage, state, day } = overview;
    const news = JSON.stringify([run, round === overview.round && [stage, state, day.timeslots_done]]);
    if (this.held.get(round)?.news !== news) {
      const view = await data.round(round);
      this.held.set(round, { news, view, fleet: view ? fleetOf(view) : [] });
    }
    return this.held.get(round);
  }

  timelineRounds(round) {
    const { rounds } = this.page;
    if (byId("timeline-span").value === "round") return [round];
    const first = TIMELINE_ROUNDS * Math.floor(rounds.indexOf(round) / TIMELINE_ROUNDS);
    return rounds.slice(first, first + TIMELINE_ROUNDS);
  }

  draw() {
    const { page, player, clock } = this;
    const { round, timeslot, intoS } = clock.split(player.atS);
    const { actor, user } = page.table.filter;
    this.supply.moveCursor(player.atS);
    if (page.differs("moment", round, timeslot, player.playing)) page.update();
    if (!this.held.has(round)) return;
    const { view, fleet } = this.held.get(round);
    byId("map-card").hidden = byId("timeline-card").hidden = !view;
    page.showPart(view);
    setNote("moment-title", clock.spanOf(round, timeslot));
    if (!view) return setNote("moment-facts", `there is no picture of round ${number(round)}`);
    this.map.show({ view, fleet, timeslot, actor, user: Number(user) }, intoS);
    const spanned = this.timelineRounds(round);
    if (spanned.every((one) => this.held.has(one))) this.timeline.show(clock, spanned[0], spanned.map((one) => this.held.get(one).fleet), actor);
    this.timeline.moveCursor(player.atS);
    this.showFacts(view, timeslot);
  }

  showFacts({ round, timed, only_regions: part }, timeslot) {
    const { clock } = this;
    const now = timed.timeslots[timeslot - 1];
    // In a part of a run, slots also go to users from beyond it.
    const offloaded = () => (part ? now.users.filter((user) => user[4] >= 0).length : sum(now.used) + sum(now.uavs.map((uav) => uav[3])));
    const facts = now && [
      `${number(offloaded())} of ${counted(sum(now.demand_tasks), "task")} offloaded`,
      `${counted(now.uavs.length, "UAV")} on station`,
      counted(now.handovers, "handover"),
      ...(now.across ? [`${number(now.across.length)} served across a border`] : []),
      ...(timed.one_user_in > 1 ? [`one user in ${timed.one_user_in} is drawn`] : []),
    ];
    setNote("moment-facts", [`round ${number(round)}, timeslot ${timeslot} of ${clock.timeslots}`, ...(facts ?? ["not played yet"])].join(" · "));
  }

  async showCards() {
    const { page, clock } = this;
    const { round, timeslot } = clock.split(this.player.atS);
    const { view, fleet, news } = await this.fetch(round);
    if (page.differs("page of messages", round)) page.table.offset = 0;
    if (page.differs("round", round, news)) {
      page.showCards(view, round, clock);
      const flights = sum(fleet.flatMap(({ uavs }) => uavs.map((uav) => uav.flights.length)));
      const when = `${clock.date(clock.startOf(round))}, ${clock.spanOf(round, 1, clock.timeslots)}`;
      if (view) setNote("round-facts", [when, counted(view.contracts.length, "contract"), counted(flights, "flight")].join(" · "));
    }
    if (view) drawTimeslotCharts(view, timeslot, clock.spanOf(round, timeslot));
    await page.showMessages(round);
    document.body.dataset.timeslot = timeslot;
  }
}
