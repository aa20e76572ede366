// What moves on the map: vehicles with the way ahead of them, and UAVs as gauges of their charge. It is drawn in each frame.

const LOW_CHARGE = 0.25;
const LOW_COLOUR = "#c0261b";
const SEATS_IN_A_ROW = 7;
/** From this size of the map's symbols on, each UAV has a gauge of its own. */
const ROOMY_PX = 8;
const POOL_PX = 18;
const TOLD_OF = 8;
/** A vehicle that waits is drawn below its ES, so as not to hide it. It takes so long to get there. */
const PARKING_S = 15;

/** The frame with its rotor, and the level in it. `r` is half its height. */
function gauge(x, y, r, charge) {
  const [left, width, level] = [x - 0.55 * r, 1.1 * r, 2 * r * (charge ?? 1)];
  return {
    frame: `M${left} ${y - r}h${width}v${2 * r}h${-width}zM${x - 0.75 * r} ${y - 1.3 * r}h${1.5 * r}M${x} ${y - r}v${-0.3 * r}`,
    level: `M${left} ${y + r}h${width}v${-level}h${-width}z`,
  };
}

const firstLines = (texts) => [...texts.slice(0, TOLD_OF), ...(texts.length > TOLD_OF ? [`and ${texts.length - TOLD_OF} more`] : [])].join("\n");

class FleetLayer {
  /** Each symbol's pixel, actors and words, for the pointer. */
  symbols = [];

  /** `map` gives the scale, the size of symbols, and what is shown. */
  draw(map, atS) {
    const { width, height, scene } = map;
    const pen = penOf(byId("fleet"), width, height);
    this.symbols = [];
    const vehicles = scene.fleet.map((vehicle) => ({ vehicle, ...vehicleAt(vehicle, atS) }));
    if (layerShown("routes")) this.drawWays(pen, map, vehicles);
    this.drawVehicles(pen, map, vehicles, atS);
    this.drawUavs(pen, map, atS);
    Object.assign(pen, { strokeStyle: COLOUR.red, lineWidth: 2 });
    const isLost = ({ id }) => scene.view.timed.absent_from[id] <= scene.timeslot;
    for (const { actors, pixel } of this.symbols) {
      if (actors.some(({ id }) => id === scene.actor)) pen.stroke(new Path2D(SHAPES.human(...pixel, Math.max(9, 1.6 * map.size))));
      if (actors.some(isLost)) pen.stroke(new Path2D(SHAPES.cross(...pixel, map.size)));
    }
  }

  drawWays(pen, map, vehicles) {
    Object.assign(pen, { strokeStyle: COLOUR.green, lineWidth: Math.max(1.5, map.size / 4), lineJoin: "round", globalAlpha: 0.55 });
    pen.beginPath();
    for (const { placeM, ahead = [] } of vehicles) {
      pen.moveTo(...map.pixel(...placeM));
      for (const point of ahead) pen.lineTo(...map.pixel(...point));
    }
    pen.stroke();
    pen.globalAlpha = 1;
  }

  drawVehicles(pen, map, vehicles, atS) {
    const size = Math.max(4.5, 0.9 * map.size);
    const truck = new Path2D(SHAPES.truck(0, 0, size));
    const sharing = gathered(vehicles.filter(({ leg }) => !leg), ({ placeM }) => placeM.join());
    for (const { vehicle, placeM, place, leg, ahead, sinceS, untilS } of vehicles.toSorted((a, b) => Boolean(a.leg) - Boolean(b.leg))) {
      const [x, y] = map.pixel(...placeM);
      const toEs = map.sites.get(place)[1] - y;
      const down = Math.abs(toEs) < 2 * (map.size + size) ? Math.max(0, toEs + map.size + size) : 0;
      const pixel = [x, leg ? y : y + down * Math.min(1, (atS - sinceS) / PARKING_S, (untilS - atS) / PARKING_S)];
      const { fill, stroke } = LOOKS[leg ? "driving" : "waiting"];
      pen.save();
      pen.translate(...pixel);
      if (leg) {
        const [toX, toY] = map.pixel(...ahead[0]);
        pen.rotate(Math.atan2(toY - y, toX - x));
        if (toX < x) pen.scale(1, -1);
      }
      Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: 1 });
      pen.fill(truck);
      pen.stroke(truck);
      const here = leg ? [vehicle] : sharing.get(placeM.join()).map((own) => own.vehicle);
      if (here.length > 1 && map.size >= ROOMY_PX) {
        Object.assign(pen, { fillStyle: stroke, font: "600 10px system-ui, sans-serif", textAlign: "center" });
        pen.fillText(here.length, -0.25 * size, 3.5);
      }
      pen.restore();
      this.symbols.push({ pixel, actors: here, tell: () => firstLines(here.map((own) => describeVehicle(own, atS))) });
    }
  }

  drawUavs(pen, map, atS) {
    const aloft = map.scene.fleet.flatMap((vehicle) => vehicle.uavs.map((uav) => ({ vehicle, uav, ...uavAt(vehicle, uav, atS) }))).filter(({ flight }) => flight);
    const gauges = map.size >= ROOMY_PX ? aloft.map((own) => this.seated(own, map, atS)) : this.pooled(aloft, map, atS);
    for (const [isLow, fillStyle, strokeStyle] of [[false, COLOUR.orange, LOOKS.uav.stroke], [true, LOW_COLOUR, LOW_COLOUR]]) {
      const drawn = gauges.filter(({ charge }) => (charge ?? 1) < LOW_CHARGE === isLow).map(({ pixel, r, charge }) => gauge(...pixel, r, charge));
      const [frames, levels] = ["frame", "level"].map((part) => new Path2D(drawn.map((own) => own[part]).join("")));
      Object.assign(pen, { fillStyle: "#fff" }).fill(frames);
      Object.assign(pen, { fillStyle }).fill(levels);
      Object.assign(pen, { strokeStyle, lineWidth: 0.9 }).stroke(frames);
    }
    Object.assign(pen, { font: "600 10px system-ui, sans-serif", fillStyle: LOOKS.uav.stroke, strokeStyle: "#fff", lineWidth: 3, textAlign: "left" });
    for (const { pixel: [x, y], r, actors } of gauges.filter(({ actors }) => actors.length > 1)) {
      pen.strokeText(actors.length, x + 0.55 * r + 2, y + 3);
      pen.fillText(actors.length, x + 0.55 * r + 2, y + 3);
    }
    this.symbols.push(...gauges);
  }

  /** Seats fill each row from its middle outwards. */
  seated({ vehicle, uav, flight, placeM, height, charge }, map, atS) {
    const r = 0.66 * map.size;
    const inARow = Math.max(SEATS_IN_A_ROW, Math.ceil(Math.sqrt(2 * flight.seats)));
    const [row, column] = [Math.floor(flight.seat / inARow), flight.seat % inARow];
    const [across, up] = [1.65 * r * Math.ceil(column / 2) * (column % 2 ? 1 : -1), map.size + 1.5 + r + 2.7 * r * row];
    const [x, y] = map.pixel(...placeM);
    return { pixel: [x + across * height, y - up * height], r, charge, actors: [uav], tell: () => describeUav(vehicle, uav, atS) + map.loadOf(uav.id) };
  }

  /** Where room is short, one gauge stands for all UAVs that are close together, with their mean charge. */
  pooled(aloft, map, atS) {
    const pools = [];
    // The largest come first, so that a pool stays where it is while others pass.
    for (const own of [...gathered(aloft, ({ placeM }) => placeM.join()).values()].sort((a, b) => b.length - a.length)) {
      const [x, y] = own[0].placeM;
      const near = pools.find(([{ placeM }]) => Math.hypot(placeM[0] - x, placeM[1] - y) * map.scale < POOL_PX);
      if (near) near.push(...own);
      else pools.push(own);
    }
    return pools.map((own) => {
      const r = Math.min(9, 3.4 + 0.8 * Math.sqrt(own.length));
      const [x, y] = map.pixel(...own[0].placeM);
      const charge = own[0].charge == null ? null : sum(own.map((one) => one.charge)) / own.length;
      const tell = () => firstLines(own.map(({ vehicle, uav }) => describeUav(vehicle, uav, atS)));
      return { pixel: [x, y - (map.size + 1 + r) * Math.max(...own.map(({ height }) => height))], r, charge, actors: own.map(({ uav }) => uav), tell };
    });
  }
}
