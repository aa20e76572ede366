// What both maps share. They are drawn in pixels, so that symbols keep their size under zoom.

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
  waiting: { fill: "#b5e6d6", stroke: "#00513b" },
  byEs: { fill: COLOUR.blue },
  byUav: { fill: "#c98200" },
  handover: { fill: "none", stroke: COLOUR.purple, "stroke-width": 1 },
  former: { stroke: COLOUR.purple, "stroke-width": 1.2, "stroke-dasharray": "3 3" },
  border: { fill: "none", stroke: COLOUR.ink, "stroke-width": 1, "stroke-dasharray": "8 4", opacity: 0.6 },
  across: { fill: "none", stroke: COLOUR.ink, "stroke-width": 0.9 },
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

/** The least and the greatest x, and likewise y. */
const boundsOf = (places) =>
  [0, 1].map((axis) => places.reduce(([low, high], place) => [Math.min(low, place[axis]), Math.max(high, place[axis])], [Infinity, -Infinity]));

const serverLabel = ({ id, site }) => (id === `es-${site}` ? id : `${id} ${site.length > 18 ? `${site.slice(0, 17)}…` : site}`);

/** Zoom, streets and ESs. A subclass sets `view` and `actor`, and has `draw`. */
class BaseMap {
  zoom = 1;
  panM = [0, 0];
  /** The room kept for the scale bar. */
  footPx = 20;
  streets = new StreetLayer();
  regions = [];

  constructor(pickActor) {
    this.pickActor = pickActor;
    this.node = byId("map");
    byId("zoom-in").onclick = () => this.zoomBy(2);
    byId("zoom-out").onclick = () => this.zoomBy(0.5);
    this.node.onpointerdown = () => (this.wasDragged = false);
    this.node.onpointermove = (event) => {
      // A symbol that is drawn anew under the pointer never hears it leave.
      if (!event.target.dataset.actor) hideTip();
      if (event.buttons !== 1 || !this.view) return;
      this.wasDragged ||= Boolean(event.movementX || event.movementY);
      this.panM = [this.panM[0] - event.movementX / this.scale, this.panM[1] + event.movementY / this.scale];
      this.draw();
    };
    for (const box of document.querySelectorAll("[data-layer]")) box.onchange = () => this.draw();
    new ResizeObserver(() => this.draw()).observe(byId("map-frame"));
  }

  zoomBy(factor) {
    this.zoom = Math.max(1, Math.min(MAX_ZOOM, this.zoom * factor));
    this.node.classList.toggle("zoomed", this.zoom > 1);
    if (this.zoom === 1) this.panM = [0, 0];
    this.draw();
  }

  /** Sets the scale and draws the streets. False while the map has no room. */
  fit([[left, right], [bottom, top]], marginsPx) {
    const { clientWidth: width, clientHeight: height } = byId("map-frame");
    if (!width) return false;
    const { servers, vehicles } = this.view;
    const [acrossM, upM] = [Math.max(right - left, 50), Math.max(top - bottom, 50)];
    this.scale = this.zoom * Math.min((width - marginsPx[0]) / acrossM, (height - marginsPx[1]) / upM);
    const [middleX, middleY] = [(left + right) / 2 + this.panM[0], (bottom + top) / 2 + this.panM[1]];
    this.pixel = (x, y) => [width / 2 + (x - middleX) * this.scale, (height - this.footPx) / 2 - (y - middleY) * this.scale];
    // Symbols shrink where ESs stand close.
    this.size = Math.max(3, Math.min(9, (this.scale * Math.sqrt((acrossM * upM) / servers.length)) / 12));
    this.sites = new Map([...servers, ...vehicles].map((site) => [site.id, this.pixel(site.x_m, site.y_m)]));
    this.streets.draw(width, height, this.pixel(0, 0), this.scale);
    Object.assign(this, { width, height });
    return true;
  }

  /** A symbol that tells of its actor, and shows its conversation when it is picked. */
  symbol(id, text, d, look, more = {}) {
    const onpointerenter = (event) => showTip(text, event.clientX, event.clientY);
    const onclick = () => this.pickActor(id);
    return shape(d, look, { class: "actor", "data-actor": id, onpointerenter, onpointerleave: hideTip, onclick, ...more });
  }

  servers(servers) {
    return servers.map(({ id, site, slots, used, demand_tasks: demand }) => {
      const { fill } = LOADS.find(({ below }) => (slots ? used / slots : 1) < below);
      const text = `${id}, site ${site}\n${used} of ${counted(slots, "slot")} used\nDemand: ${counted(demand, "task")}`;
      return this.symbol(id, text, SHAPES.square(...this.sites.get(id), this.size), "es", { fill });
    });
  }

  /** A box around the ESs of each region in the picture. */
  borders() {
    const { only_regions: shown } = this.view;
    const pad = this.size + 2;
    return this.regions.filter(({ region }) => layerShown("borders") && (shown?.includes(region) ?? true)).map(({ region, bounds_m: [west, south, east, north] }) => {
      const [[left, top], [right, bottom]] = [this.pixel(west, north), this.pixel(east, south)];
      const box = shape(`M${left - pad} ${top - pad}H${right + pad}V${bottom + pad}H${left - pad}z`, "border", { class: "border" });
      return [box, svg("text", { x: left - pad, y: top - pad - this.size - 2, class: "region" }, `region ${region}`)];
    });
  }

  /** A frame around a user whom another region serves, and its link if the provider is in the picture. */
  crossing([x, y], r, end) {
    return layerShown("borders") ? SHAPES.square(x, y, 1.9 * r) + (end ? `M${x} ${y}L${end.join(" ")}` : "") : "";
  }

  regionLegend() {
    return [
      this.regions.length > 0 && legendEntry("around a region's ESs", shape("M-10 0H10", "border")),
      (this.regions.length > 0 || this.view.only_regions) && legendEntry("served across a border", shape(SHAPES.square(0, 0, 5), "across")),
    ];
  }

  nextOf(actors) {
    return actors[(actors.findIndex(({ id }) => id === this.actor) + 1) % actors.length].id;
  }

  ring(place) {
    return place && svg("circle", { cx: place[0], cy: place[1], r: this.size * 2, fill: "none", stroke: COLOUR.red, "stroke-width": 2 });
  }

  /** Returns a function that makes a label, but only where it covers none of these symbols and no other label. */
  labeller(symbols) {
    const { size, width, height } = this;
    const inSight = ([x, y]) => x > 0 && x < width && y > 0 && y < height;
    const taken = symbols.filter(inSight).map(([x, y]) => [x - size, y - size, x + size, y + size]);
    return (text, [x, y]) => {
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
  }

  scaleBar() {
    const metres = WHOLE_STEPS.findLast((step) => step * this.scale <= 120) ?? 1;
    const [length, y] = [metres * this.scale, this.height - 10];
    return [
      svg("path", { d: `M12 ${y - 4}v4h${length}v-4`, fill: "none", stroke: COLOUR.ink }),
      svg("text", { x: 18 + length, y: y + 2 }, `${number(metres)} m`),
    ];
  }

  loadLegend() {
    return LOADS.map(({ label, fill }, at) => legendEntry(at ? label : `ES, slots used: ${label}`, shape(SHAPES.square(0, 0, 5), "es", { fill })));
  }
}
