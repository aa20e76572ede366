// The map of a snapshot.

class RoundMap extends BaseMap {
  show(view, actor) {
    // On a city's map all links at once hide the rest, so at first only the picked actor's are drawn.
    if (!this.view) layerBox("links").checked = view.servers.length <= FEW_SERVERS;
    Object.assign(this, { view, actor });
    this.drawLegend();
    this.draw();
  }

  draw() {
    const { view, node } = this;
    if (!view) return;
    const places = [...view.servers, ...view.vehicles].map((site) => [site.x_m, site.y_m]).concat(
      view.users.map((user) => user.slice(2, 4)),
      view.vehicles.flatMap(({ legs }) => legs.flatMap(pointsOf)),
    );
    if (!this.fit(boundsOf(places), [50, 70])) return;
    this.depots = [...gathered(view.vehicles, ({ x_m: x, y_m: y }) => `${x} ${y}`).values()];
    const firstAtDepot = new Map(this.depots.flatMap((own) => own.map(({ id }) => [id, own[0].id])));
    this.stations = gathered(view.uavs, ({ site }) => firstAtDepot.get(site) ?? site);
    setChildren(
      node,
      this.users(),
      layerShown("routes") && this.routes(),
      this.vehicles(),
      this.servers(view.servers),
      this.uavs(),
      this.marks(),
      this.borders(),
      this.labels(),
      this.scaleBar(),
    );
  }

  uavPixel(site) {
    const [x, y] = this.sites.get(site);
    return [x + 1.7 * this.size, y - 1.3 * this.size];
  }

  users() {
    const stationOf = new Map(this.view.uavs.map((uav) => [uav.id, uav.site]));
    const paths = { toEs: "", toUav: "", local: "", offloaded: "", across: "" };
    const across = new Set(this.view.across);
    const [withUsers, withLinks] = [layerShown("users"), layerShown("links")];
    for (const [user, userClass, xM, yM, provider] of this.view.users) {
      const [x, y] = this.pixel(xM, yM);
      if (withUsers) paths[provider ? "offloaded" : "local"] += SHAPES[userClass](x, y, this.size / 3);
      const airborne = stationOf.has(provider);
      const end = airborne ? this.uavPixel(stationOf.get(provider)) : this.sites.get(provider);
      if (across.has(user)) paths.across += this.crossing([x, y], this.size / 3, end);
      const picked = this.actor && [provider, stationOf.get(provider)].includes(this.actor);
      if (end && (withLinks || picked)) paths[airborne ? "toUav" : "toEs"] += `M${x} ${y}L${end.join(" ")}`;
    }
    const links = withLinks ? { "stroke-width": this.size / 9, opacity: 0.65 } : { "stroke-width": 1.5 };
    const more = (look) => (look.startsWith("to") ? { ...links, class: "links" } : { class: look });
    return Object.entries(paths).map(([look, d]) => shape(d, look, more(look)));
  }

  routes() {
    const picked = this.view.vehicles.filter(({ id, stops }) => id === this.actor || stops.includes(this.actor));
    return this.view.vehicles.filter(({ stops }) => stops.length).map((vehicle) => {
      const places = [vehicle.id, ...vehicle.stops].map((id) => this.sites.get(id));
      const legs = vehicle.legs.length
        ? vehicle.legs.map((leg) => pointsOf(leg).map((point) => this.pixel(...point)))
        : places.slice(1).map((place, at) => [places[at], place]);
      const width = picked.includes(vehicle) ? 3 : Math.max(1.5, this.size / 5);
      const arrows = legs.filter((leg) => leg.length > 1).map((leg) => arrowOn(leg, width));
      const line = shape(`M${legs.flat().join("L")}`, "route", { "stroke-width": width });
      return svg("g", { class: "route", opacity: picked.length && !picked.includes(vehicle) ? 0.25 : 1 }, line, arrows);
    });
  }

  /** One truck stands for all vehicles of a depot. Picking it again goes on to the next. */
  vehicles() {
    const shown = layerShown("routes");
    return this.depots.filter(([{ id }]) => shown || this.stations.has(id)).map((own) => {
      const text = own.map(({ id, stops }) => `${id}: ${stops.length ? stops.join(" → ") : "no route"}`).join("\n");
      const look = own.some(({ stops }) => stops.length) ? "driving" : "parked";
      return this.symbol(this.nextOf(own), text, SHAPES.truck(...this.sites.get(own[0].id), this.size * 0.9), look);
    });
  }

  /** One triangle stands for all UAVs at a site. Picking it again goes on to the next. */
  uavs() {
    return [...this.stations].map(([site, uavs]) => {
      const text = uavs.map(({ id, slots, used }) => `${id}: ${used} of ${counted(slots, "slot")} used`).join("\n");
      return this.symbol(this.nextOf(uavs), `At ${[...new Set(uavs.map((uav) => uav.site))].join(", ")}\n${text}`, SHAPES.triangle(...this.uavPixel(site), this.size), "uav");
    });
  }

  placeOf(actor) {
    const uav = this.view.uavs.find(({ id }) => id === actor);
    return uav ? this.uavPixel(uav.site) : this.sites.get(actor);
  }

  marks() {
    const lost = this.view.absent.map((actor) => this.placeOf(actor)).filter(Boolean);
    return [lost.map((place) => shape(SHAPES.cross(...place, this.size * 1.4), "lost")), this.ring(this.placeOf(this.actor))];
  }

  /** Labels appear once there is room. */
  labels() {
    const { view } = this;
    if (view.servers.length > FEW_SERVERS && this.zoom < 2) return [];
    const label = this.labeller([...this.sites.values(), ...[...this.stations.keys()].map((site) => this.uavPixel(site))]);
    return [
      [...this.stations].map(([site, uavs]) => label(`×${uavs.length}`, this.uavPixel(site))),
      view.servers.map((es) => label(serverLabel(es), this.sites.get(es.id))),
      layerShown("routes") && this.depots.map(([{ id }, ...more]) => label(more.length ? `${id} +${more.length}` : id, this.sites.get(id))),
    ];
  }

  drawLegend() {
    const line = "M-10 0H10";
    setChildren(
      byId("map-legend"),
      this.loadLegend(),
      this.streets.path && legendEntry("street", svg("path", { d: line, stroke: STREET_COLOUR, "stroke-width": 3 })),
      legendEntry("stationed UAVs", shape(SHAPES.triangle(0, 0, 6), "uav")),
      legendEntry("vehicle", shape(SHAPES.truck(0, 0, 6), "driving")),
      legendEntry("its route", shape(line, "route")),
      legendEntry("vehicle with no route", shape(SHAPES.truck(0, 0, 6), "parked")),
      legendEntry("human", shape(SHAPES.human(0, 0, 3.5), "offloaded")),
      legendEntry("machine", shape(SHAPES.machine(0, 0, 3.5), "offloaded")),
      legendEntry("not offloaded", shape(SHAPES.human(-5, 0, 3.5) + SHAPES.machine(5, 0, 3.5), "local")),
      legendEntry("served by an ES", shape(line, "toEs")),
      legendEntry("by a UAV", shape(line, "toUav")),
      this.regionLegend(),
      this.view.absent.length > 0 && legendEntry("lost", shape(SHAPES.cross(0, 0, 5), "lost")),
    );
  }
}
