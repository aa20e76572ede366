// The map of a run with time. ESs and users are drawn once for each timeslot, under the fleet.

const REACH_PX = 9;
/** The map keeps still unless something lies outside it by more than this share. */
const SLACK = 0.04;

class DayMap extends BaseMap {
  footPx = 0;
  fleetLayer = new FleetLayer();

  constructor(pickActor, pickUser) {
    super(pickActor);
    layerBox("links").checked = false;
    this.node.addEventListener("pointermove", (event) => {
      if (!event.target.dataset.actor && !event.buttons) showTip(this.under(event)?.tell(), event.clientX, event.clientY);
    });
    this.node.addEventListener("pointerleave", hideTip);
    this.node.addEventListener("click", (event) => {
      const found = !event.target.dataset.actor && !this.wasDragged && this.under(event);
      if (found?.actors) pickActor(this.nextOf(found.actors));
      else if (found) pickUser(found.user === this.scene.user ? "" : found.user);
    });
  }

  /** `scene` has the round's `view` and `fleet`, the `timeslot`, and the picked `actor` and `user`. */
  show(scene, atS) {
    const before = this.scene;
    Object.assign(this, { scene, atS, view: scene.view, actor: scene.actor, now: scene.view.timed.timeslots[scene.timeslot - 1] });
    if (scene.view !== before?.view) {
      byId("day").classList.toggle("city-sized", scene.view.servers.length > FEW_SERVERS);
      this.widen();
      this.drawLegend();
    }
    if (Object.keys(scene).some((key) => !Object.is(scene[key], before?.[key]))) this.draw();
    else if (this.pixel) this.fleetLayer.draw(this, atS);
  }

  widen() {
    const { view, fleet } = this.scene;
    const bounds = boundsOf([
      ...[...view.servers, ...view.vehicles].map((site) => [site.x_m, site.y_m]),
      ...view.timed.timeslots.flatMap(({ users }) => users.map((user) => user.slice(2, 4))),
      ...fleet.flatMap(({ legs }) => legs.flatMap(({ points }) => points.map((point) => point.slice(1)))),
    ]);
    this.bounds = bounds.map(([low, high], axis) => {
      const [oldLow, oldHigh] = this.bounds?.[axis] ?? [low, high];
      const slack = SLACK * (oldHigh - oldLow);
      return [low < oldLow - slack ? low : oldLow, high > oldHigh + slack ? high : oldHigh];
    });
  }

  draw() {
    if (!this.view || !this.fit(this.bounds, [24, 56])) return;
    const { view, now } = this;
    const lost = view.servers.filter(({ id }) => view.timed.absent_from[id] <= this.scene.timeslot);
    setChildren(
      this.node,
      this.route(),
      this.users(),
      this.servers(view.servers.map((es, at) => ({ ...es, used: now?.used[at] ?? 0, demand_tasks: now?.demand_tasks[at] ?? 0 }))),
      lost.map(({ id }) => shape(SHAPES.cross(...this.sites.get(id), this.size * 1.4), "lost")),
      this.ring(view.servers.some(({ id }) => id === this.actor) ? this.sites.get(this.actor) : null),
      this.borders(),
      this.labels(),
      this.scaleBar(),
    );
    this.fleetLayer.draw(this, this.atS);
  }

  /** All that the picked vehicle drives in this round. */
  route() {
    const legs = this.scene.fleet.find(({ id }) => id === this.actor)?.legs ?? [];
    const lines = legs.map(({ points }) => points.map(([, x, y]) => this.pixel(x, y))).filter((line) => line.length > 1);
    return lines.length > 0 && svg("g", { class: "route" }, shape(`M${lines.flat().join("L")}`, "route", { "stroke-width": 2.5 }), lines.map((line) => arrowOn(line, 2.5)));
  }

  users() {
    const { view, timeslot, user: pickedUser } = this.scene;
    const { providers, timeslots } = view.timed;
    const siteOf = (provider, when) => timeslots[when - 1]?.uavs.find(([own]) => own === provider)?.[1] ?? providers[provider];
    const stations = new Map(this.now?.uavs.map(([provider, site]) => [provider, site]));
    const paths = { toEs: "", toUav: "", former: "", handover: "", local: "", byEs: "", byUav: "", across: "" };
    const across = new Set(this.now?.across);
    const [withUsers, withLinks, withHandovers] = ["users", "links", "handovers"].map(layerShown);
    const r = Math.max(1.3, this.size / 3);
    let ring = null;
    for (const [user, isMachine, xM, yM, provider, former] of this.now?.users ?? []) {
      const [x, y] = this.pixel(xM, yM);
      const airborne = providers[provider]?.startsWith("uav");
      const site = stations.get(provider) ?? providers[provider];
      const linkTo = (place) => (this.sites.has(place) ? `M${x} ${y}L${this.sites.get(place).join(" ")}` : "");
      const picked = user === pickedUser || (this.actor && [providers[provider], site].includes(this.actor));
      if (user === pickedUser) ring = this.ring([x, y]);
      if (withUsers) paths[provider < 0 ? "local" : airborne ? "byUav" : "byEs"] += SHAPES[isMachine ? "machine" : "human"](x, y, r);
      if (withLinks || picked) paths[airborne ? "toUav" : "toEs"] += linkTo(site);
      if (across.has(user)) paths.across += this.crossing([x, y], r, this.sites.get(site));
      if (former >= 0 && withHandovers) paths.handover += SHAPES.human(x, y, 1.75 * r);
      if (former >= 0 && picked) paths.former += linkTo(siteOf(former, timeslot - 1));
    }
    const links = withLinks ? { "stroke-width": Math.max(0.5, this.size / 10), opacity: 0.55 } : { "stroke-width": 1.5 };
    // On a city's map users are the backdrop to the fleet.
    const faint = this.size < ROOMY_PX && { opacity: 0.7, "stroke-width": 0.7 };
    const more = (look) => (look.startsWith("to") ? { ...links, class: "links" } : { ...faint, class: look });
    return [Object.entries(paths).map(([look, d]) => shape(d, look, more(look))), ring];
  }

  labels() {
    if (this.size < ROOMY_PX || (this.view.servers.length > FEW_SERVERS && this.zoom < 4)) return [];
    const places = this.view.servers.map(({ id }) => this.sites.get(id));
    // UAVs come above an ES, and vehicles below it.
    const label = this.labeller(places.flatMap(([x, y]) => [-2, 0, 2].map((step) => [x, y + step * this.size])));
    return this.view.servers.map((es, at) => label(this.view.servers.length > FEW_SERVERS ? es.id : serverLabel(es), places[at]));
  }

  loadOf(uav) {
    const [, , slots, used] = this.now?.uavs.find(([provider]) => this.view.timed.providers[provider] === uav) ?? [];
    return slots == null ? "" : `\n${used} of ${counted(slots, "slot")} used in this timeslot`;
  }

  /** The nearest vehicle, UAV or user within reach of the pointer. */
  under({ clientX, clientY }) {
    if (!this.pixel) return null;
    const { left, top } = this.node.getBoundingClientRect();
    const { providers } = this.view.timed;
    const users = (layerShown("users") ? (this.now?.users ?? []) : []).map(([user, isMachine, xM, yM, provider, former]) => {
      const served = provider < 0 ? "not offloaded" : `served by ${providers[provider]}`;
      const tell = () => `user ${user}, a ${isMachine ? "machine" : "human"}: ${served}${former < 0 ? "" : `\nHanded over from ${providers[former]}`}`;
      return { user, pixel: this.pixel(xM, yM), tell };
    });
    let [nearest, leastPx] = [null, REACH_PX];
    for (const symbol of [...this.fleetLayer.symbols, ...users]) {
      const awayPx = Math.hypot(symbol.pixel[0] + left - clientX, symbol.pixel[1] + top - clientY);
      if (awayPx < leastPx) [nearest, leastPx] = [symbol, awayPx];
    }
    return nearest;
  }

  drawLegend() {
    const uav = (charge, fill, stroke) => {
      const { frame, level } = gauge(0, 1, 5.5, charge);
      return [svg("path", { d: level, fill }), shape(frame, "uav", { fill: "none", stroke })];
    };
    const hasBatteries = this.scene.fleet.some(({ uavs }) => uavs[0]?.charge != null);
    const both = SHAPES.human(-5, 0, 3.5) + SHAPES.machine(5, 0, 3.5);
    setChildren(
      byId("map-legend"),
      this.loadLegend(),
      legendEntry("vehicle, driving", shape(SHAPES.truck(0, 0, 6), "driving")),
      legendEntry("waiting", shape(SHAPES.truck(0, 0, 6), "waiting")),
      legendEntry(hasBatteries ? "UAV and its charge" : "UAV", uav(hasBatteries ? 0.65 : 1, COLOUR.orange, LOOKS.uav.stroke)),
      hasBatteries && legendEntry(`under ${100 * LOW_CHARGE}%`, uav(0.22, LOW_COLOUR, LOW_COLOUR)),
      legendEntry("human or machine on an ES", shape(both, "byEs")),
      legendEntry("on a UAV", shape(both, "byUav")),
      legendEntry("not offloaded", shape(both, "local")),
      legendEntry("handover", shape(SHAPES.human(0, 0, 5.5), "handover")),
      this.regionLegend(),
      this.view.absent.length > 0 && legendEntry("lost", shape(SHAPES.cross(0, 0, 5), "lost")),
    );
  }
}
