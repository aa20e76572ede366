// The map. It is drawn in pixels, so that symbols keep their size under zoom.

const LOADS = [
  { label: "under half", below: 0.5, fill: "#eaf3fa" },
  { label: "half or more", below: 1, fill: "#7dbbe0" },
  { label: "full", below: Infinity, fill: "#08467c" },
];
const SHAPES = {
  square: (x, y, r) => `M${x - r} ${y - r}h${2 * r}v${2 * r}h${-2 * r}z`,
  triangle: (x, y, r) => `M${x} ${y - r}l${r} ${1.8 * r}h${-2 * r}z`,
  truck: (x, y, r) => `M${x - 1.3 * r} ${y - 0.7 * r}h${1.7 * r}l${0.9 * r} ${0.7 * r}v${0.7 * r}h${-2.6 * r}z`,
  human: (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  machine: (x, y, r) => `M${x} ${y - 1.3 * r}l${1.3 * r} ${1.3 * r}l${-1.3 * r} ${1.3 * r}l${-1.3 * r} ${-1.3 * r}z`,
  cross: (x, y, r) => `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
};
const LOOKS = {
  es: { stroke: COLOUR.ink },
  uav: { fill: COLOUR.orange, stroke: "#6b4a00" },
  driving: { fill: COLOUR.green, stroke: "#00513b" },
  parked: { fill: "#fff", stroke: "#00513b" },
  route: { fill: "none", stroke: COLOUR.green, "stroke-width": 1.6, "stroke-dasharray": "5 3", "stroke-linejoin": "round" },
  toEs: { stroke: COLOUR.blue },
  toUav: { stroke: COLOUR.orange },
  offloaded: { fill: "#586475" },
  local: { fill: "#fff", stroke: COLOUR.grey, "stroke-width": 0.8 },
  lost: { stroke: COLOUR.red, "stroke-width": 2.5 },
};
const MAX_ZOOM = 64;
const layerBox = (layer) => document.querySelector(`[data-layer=${layer}]`);
const layerShown = (layer) => layerBox(layer).checked;
const shape = (d, look, more = {}) => svg("path", { d, ...LOOKS[look], ...more });

/** In the middle of the line's longest straight part. */
function arrowOn(points, width) {
  const parts = points.slice(1).map(([x, y], at) => [...points[at], x - points[at][0], y - points[at][1]]);
  const [x, y, across, down] = parts.reduce((a, b) => (Math.hypot(b[2], b[3]) > Math.hypot(a[2], a[3]) ? b : a));
  const transform = `translate(${x + across / 2} ${y + down / 2}) rotate(${(Math.atan2(down, across) * 180) / Math.PI}) scale(${width})`;
  return svg("path", { d: "M3 0l-5 2.2v-4.4z", fill: COLOUR.green, transform });
}

function gathered(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return groups;
}

class RoundMap {
  zoom = 1;
  panM = [0, 0];
  streets = new StreetLayer();

  constructor(pickActor) {
    this.pickActor = pickActor;
    this.node = byId("map");
    byId("zoom-in").onclick = () => this.zoomBy(2);
    byId("zoom-out").onclick = () => this.zoomBy(0.5);
    this.node.onpointermove = (event) => {
      // A symbol that is drawn anew under the pointer never hears it leave.
      if (!event.target.dataset.actor) hideTip();
      if (event.buttons !== 1 || !this.view) return;
      this.panM = [this.panM[0] - event.movementX / this.scale, this.panM[1] + event.movementY / this.scale];
      this.draw();
    };
    for (const box of document.querySelectorAll("[data-layer]")) box.onchange = () => this.draw();
    new ResizeObserver(() => this.draw()).observe(byId("map-frame"));
  }

  zoomBy(factor) {
    this.zoom = Math.max(1, Math.min(MAX_ZOOM, this.zoom * factor));
    if (this.zoom === 1) this.panM = [0, 0];
    this.draw();
  }

  show(view, actor) {
    // On a city's map all links at once hide the rest, so at first only the picked actor's are drawn.
    if (!this.view) layerBox("links").checked = view.servers.length <= FEW_SERVERS;
    Object.assign(this, { view, actor });
    this.drawLegend();
    this.draw();
  }

  draw() {
    const { view, node } = this;
    const { clientWidth: width, clientHeight: height } = byId("map-frame");
    if (!view || !width) return;
    this.fit(width, height);
    this.streets.draw(width, height, this.pixel(0, 0), this.scale);
    this.sites = new Map([...view.servers, ...view.vehicles].map((site) => [site.id, this.pixel(site.x_m, site.y_m)]));
    this.depots = [...gathered(view.vehicles, ({ x_m: x, y_m: y }) => `${x} ${y}`).values()];
    const firstAtDepot = new Map(this.depots.flatMap((own) => own.map(({ id }) => [id, own[0].id])));
    this.stations = gathered(view.uavs, ({ site }) => firstAtDepot.get(site) ?? site);
    setChildren(
      node,
      this.users(),
      layerShown("routes") && this.routes(),
      this.vehicles(),
      this.servers(),
      this.uavs(),
      this.marks(),
      this.labels(width, height),
      this.scaleBar(height),
    );
  }

  fit(width, height) {
    const { servers, vehicles, users } = this.view;
    const places = [...servers, ...vehicles].map((site) => [site.x_m, site.y_m]).concat(
      users.map((user) => user.slice(2, 4)),
      vehicles.flatMap(({ legs }) => legs.flatMap(pointsOf)),
    );
    const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
      places.reduce(([low, high], place) => [Math.min(low, place[axis]), Math.max(high, place[axis])], [Infinity, -Infinity]),
    );
    const [acrossM, upM] = [Math.max(right - left, 50), Math.max(top - bottom, 50)];
    this.scale = this.zoom * Math.min((width - 50) / acrossM, (height - 70) / upM);
    const [middleX, middleY] = [(left + right) / 2 + this.panM[0], (bottom + top) / 2 + this.panM[1]];
    this.pixel = (x, y) => [width / 2 + (x - middleX) * this.scale, (height - 20) / 2 - (y - middleY) * this.scale];
    // Symbols shrink where ESs stand close.
    this.size = Math.max(3, Math.min(9, (this.scale * Math.sqrt((acrossM * upM) / servers.length)) / 12));
  }

  uavPixel(site) {
    const [x, y] = this.sites.get(site);
    return [x + 1.7 * this.size, y - 1.3 * this.size];
  }

  users() {
    const stationOf = new Map(this.view.uavs.map((uav) => [uav.id, uav.site]));
    const paths = { toEs: "", toUav: "", local: "", offloaded: "" };
    const [withUsers, withLinks] = [layerShown("users"), layerShown("links")];
    for (const [, userClass, xM, yM, provider] of this.view.users) {
      const [x, y] = this.pixel(xM, yM);
      if (withUsers) paths[provider ? "offloaded" : "local"] += SHAPES[userClass](x, y, this.size / 3);
      const airborne = stationOf.has(provider);
      const end = airborne ? this.uavPixel(stationOf.get(provider)) : this.sites.get(provider);
      const picked = this.actor && [provider, stationOf.get(provider)].includes(this.actor);
      if (end && (withLinks || picked)) paths[airborne ? "toUav" : "toEs"] += `M${x} ${y}L${end.join(" ")}`;
    }
    const links = withLinks ? { "stroke-width": this.size / 9, opacity: 0.65 } : { "stroke-width": 1.5 };
    const more = (look) => (look.startsWith("to") ? { ...links, class: "links" } : {});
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

  /** A symbol that tells of its actor, and shows its conversation when it is picked. */
  symbol(id, text, d, look, more = {}) {
    const onpointerenter = (event) => showTip(text, event.clientX, event.clientY);
    const onclick = () => this.pickActor(id);
    return shape(d, look, { class: "actor", "data-actor": id, onpointerenter, onpointerleave: hideTip, onclick, ...more });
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

  servers() {
    return this.view.servers.map(({ id, site, slots, used, demand_tasks: demand }) => {
      const { fill } = LOADS.find(({ below }) => (slots ? used / slots : 1) < below);
      const text = `${id}, site ${site}\n${used} of ${counted(slots, "slot")} used\nDemand: ${counted(demand, "task")}`;
      return this.symbol(id, text, SHAPES.square(...this.sites.get(id), this.size), "es", { fill });
    });
  }

  /** One triangle stands for all UAVs at a site. Picking it again goes on to the next. */
  uavs() {
    return [...this.stations].map(([site, uavs]) => {
      const text = uavs.map(({ id, slots, used }) => `${id}: ${used} of ${counted(slots, "slot")} used`).join("\n");
      return this.symbol(this.nextOf(uavs), `At ${[...new Set(uavs.map((uav) => uav.site))].join(", ")}\n${text}`, SHAPES.triangle(...this.uavPixel(site), this.size), "uav");
    });
  }

  nextOf(actors) {
    return actors[(actors.findIndex(({ id }) => id === this.actor) + 1) % actors.length].id;
  }

  placeOf(actor) {
    const uav = this.view.uavs.find(({ id }) => id === actor);
    return uav ? this.uavPixel(uav.site) : this.sites.get(actor);
  }

  marks() {
    const lost = this.view.absent.map((actor) => this.placeOf(actor)).filter(Boolean);
    const [cx, cy] = this.placeOf(this.actor) ?? [];
    const ring = { cx, cy, r: this.size * 2, fill: "none", stroke: COLOUR.red, "stroke-width": 2 };
    return [lost.map((place) => shape(SHAPES.cross(...place, this.size * 1.4), "lost")), cx != null && svg("circle", ring)];
  }

  /** Labels appear once there is room, and only where they cover no symbol and no other label. */
  labels(width, height) {
    const { size, view } = this;
    if (view.servers.length > FEW_SERVERS && this.zoom < 2) return [];
    const inSight = ([x, y]) => x > 0 && x < width && y > 0 && y < height;
    const symbols = [...this.sites.values(), ...[...this.stations.keys()].map((site) => this.uavPixel(site))];
    const taken = symbols.filter(inSight).map(([x, y]) => [x - size, y - size, x + size, y + size]);
    const label = (text, [x, y]) => {
      const [half, gap] = [3.3 * text.length, size + 4];
      const spots = [[x + gap + half, y], [x, y + gap + 6], [x - gap - half, y], [x, y - gap - 6]];
      for (const [atX, atY] of inSight([x, y]) ? spots : []) {
        const box = [atX - half, atY - 6, atX + half, atY + 6];
        const clashes = ([left, top, right, bottom]) => box[0] < right && left < box[2] && box[1] < bottom && top < box[3];
        if (!inSight(box) || !inSight(box.slice(2)) || taken.some(clashes)) continue;
        taken.push(box);
        return svg("text", { x: atX, y: atY + 4, "text-anchor": "middle" }, text);
      }
      return null;
    };
    const short = (text) => (text.length > 18 ? `${text.slice(0, 17)}…` : text);
    return [
      [...this.stations].map(([site, uavs]) => label(`×${uavs.length}`, this.uavPixel(site))),
      view.servers.map(({ id, site }) => label(id === `es-${site}` ? id : `${id} ${short(site)}`, this.sites.get(id))),
      layerShown("routes") && this.depots.map(([{ id }, ...more]) => label(more.length ? `${id} +${more.length}` : id, this.sites.get(id))),
    ];
  }

  scaleBar(height) {
    const metres = WHOLE_STEPS.findLast((step) => step * this.scale <= 120) ?? 1;
    const [length, y] = [metres * this.scale, height - 10];
    return [
      svg("path", { d: `M12 ${y - 4}v4h${length}v-4`, fill: "none", stroke: COLOUR.ink }),
      svg("text", { x: 18 + length, y: y + 2 }, `${number(metres)} m`),
    ];
  }

  drawLegend() {
    const line = "M-10 0H10";
    setChildren(
      byId("map-legend"),
      LOADS.map(({ label, fill }, at) => legendEntry(at ? label : `ES, slots used: ${label}`, shape(SHAPES.square(0, 0, 5), "es", { fill }))),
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
      this.view.absent.length > 0 && legendEntry("lost", shape(SHAPES.cross(0, 0, 5), "lost")),
    );
  }
}
