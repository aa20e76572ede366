// A timeline for each vehicle. An open one has a lane for each UAV, and a closed one shows how many fly and charge.

const FEW_VEHICLES = 12;
const TIMELINE = { left: 74, right: 16, bar: 7, thinBar: 3, closed: 17 };
const ACTIVITIES = {
  driving: COLOUR.green,
  waiting: "#dfe3e9",
  "UAV flying": COLOUR.orange,
  "in transit": "#7a5200",
  charging: "#a9d5f0",
  "order not flown": COLOUR.red,
};

/** From when to when a UAV does what, in seconds into the round. */
function spellsOf(vehicle, uav, clock) {
  const spells = [];
  const charge = (level, fromS, untilS) => {
    if (level < 1 && level != null && vehicle.charge_per_s) spells.push(["charging", fromS, Math.min(untilS, fromS + (1 - level) / vehicle.charge_per_s)]);
  };
  charge(uav.charge, 0, uav.flights[0]?.takeOffS ?? clock.roundS);
  uav.flights.forEach(({ takeOffS, arrivalS, departureS, landingS, charges }, at) => {
    spells.push(["in transit", takeOffS, landingS], ["UAV flying", arrivalS, departureS]);
    charge(charges?.[1], landingS, uav.flights[at + 1]?.takeOffS ?? clock.roundS);
  });
  return spells;
}

class Timeline {
  rows = [];

  constructor(pickActor, seek) {
    const canvas = (this.canvas = byId("timeline"));
    canvas.onpointermove = (event) => showTip(this.describe(this.under(event)), event.clientX, event.clientY);
    canvas.onpointerleave = hideTip;
    canvas.onclick = (event) => event.offsetX >= TIMELINE.left && seek(this.under(event).atS);
    this.pickActor = pickActor;
    new ResizeObserver(() => this.draw()).observe(byId("timeline-frame"));
  }

  /** `fleets` are those of some rounds in a row, from `first` on. */
  show(clock, first, fleets, actor) {
    const isSame = actor === this.actor && fleets.length === this.fleets?.length && fleets.every((own, at) => own === this.fleets[at]);
    if (isSame) return;
    const isNewPick = actor !== this.actor;
    Object.assign(this, { clock, first, fleets, actor, fromS: clock.startOf(first), toS: clock.startOf(first + fleets.length) });
    this.draw();
    const [frame, row] = [byId("timeline-frame"), this.rows.find(({ picked }) => picked)];
    const isOutOfSight = row && (row.top < frame.scrollTop || row.top + row.height > frame.scrollTop + frame.clientHeight);
    if (isNewPick && isOutOfSight) frame.scrollTop = row.top - frame.clientHeight / 3;
  }

  pixel = (atS) => between(TIMELINE.left, this.width - TIMELINE.right, (atS - this.fromS) / (this.toS - this.fromS));

  layOut(roomPx) {
    const vehicles = this.fleets.find((fleet) => fleet.length) ?? [];
    const isFew = vehicles.length <= FEW_VEHICLES;
    const lanes = sum(vehicles.map(({ uavs }) => uavs.length));
    const lane = isFew ? Math.max(3, Math.min(12, Math.floor((roomPx - vehicles.length * (TIMELINE.bar + 12)) / lanes))) : 7;
    let top = 0;
    this.rows = vehicles.map(({ id, uavs }, index) => {
      const picked = id === this.actor || uavs.some((uav) => uav.id === this.actor);
      const open = isFew || picked;
      const height = open ? TIMELINE.bar + 12 + lane * uavs.length : TIMELINE.closed;
      return { id, index, picked, open, lane, height, top: (top += height) - height };
    });
    return top;
  }

  draw() {
    const frame = byId("timeline-frame");
    if (!this.fleets || !(this.width = frame.clientWidth)) return;
    const { width, clock } = this;
    const height = this.layOut(frame.clientHeight);
    this.canvas.style.height = `${height}px`;
    const pen = (this.pen = penOf(this.canvas, width, height));
    const ticks = clock.ticks(this.fromS, this.toS, (width - TIMELINE.left) / 58);
    this.drawnKinds = new Set(["driving", "waiting", "UAV flying"]);
    for (const row of this.rows) {
      pen.fillStyle = row.picked ? "#fdf3ec" : row.index % 2 ? "#fff" : "#f8f9fb";
      pen.fillRect(0, row.top, width, row.height);
      pen.fillStyle = "#e9ecf0";
      for (const [atS] of ticks) pen.fillRect(Math.round(this.pixel(atS)), row.top, 1, row.height);
      this.fleets.forEach((fleet, at) => fleet[row.index] && this.drawRound(row, fleet[row.index], clock.startOf(this.first + at)));
    }
    const placed = (node, style) => (Object.assign(node.style, style), node);
    setChildren(byId("timeline-axis"), ticks.map(([atS, text]) => placed(html("span", {}, text), { left: `${this.pixel(atS)}px` })));
    // The names stay while time goes on, so that one of them can keep the keyboard's focus.
    const names = byId("timeline-names");
    if (names.children.length !== this.rows.length) setChildren(names, this.rows.map(({ id }) => link(id, () => this.pickActor(id))));
    this.rows.forEach((row, at) => placed(names.children[at], { top: `${row.top}px` }).setAttribute("aria-pressed", row.picked));
    setNote("timeline-empty", !this.rows.length && "This run has no vehicles.");
    const kinds = Object.entries(ACTIVITIES).filter(([name]) => this.drawnKinds.has(name));
    setChildren(byId("timeline-legend"), kinds.map(([name, colour]) => legendEntry(name, seriesSample({ colour, shape: "bar" }))));
    this.moveCursor(this.atS);
  }

  drawRound({ top, open, lane, height }, vehicle, startS) {
    const { clock } = this;
    const bar = (kind, fromS, toS, y, thickness) => {
      const [left, right] = [this.pixel(startS + fromS), this.pixel(startS + toS)];
      this.drawnKinds.add(kind);
      this.pen.fillStyle = ACTIVITIES[kind];
      this.pen.fillRect(left, y, right - left, thickness);
    };
    const [barTop, thickness] = open ? [top + 5, TIMELINE.bar] : [top + height - TIMELINE.thinBar - 1, TIMELINE.thinBar];
    bar("waiting", 0, clock.roundS, barTop, thickness);
    for (const { startS: fromS, endS } of vehicle.legs) bar("driving", fromS, endS, barTop, thickness);
    if (!open) return this.drawCounts(vehicle, startS, barTop, height - thickness - 3);
    vehicle.uavs.forEach((uav, at) => {
      const y = barTop + thickness + 2 + at * lane;
      for (const [kind, fromS, toS] of spellsOf(vehicle, uav, clock)) bar(kind, fromS, toS, y, lane - 1);
      for (const [, first, last] of uav.grounded) bar("order not flown", clock.startOf(1, first), clock.startOf(1, last + 1), y + lane / 2 - 1.5, 2);
    });
  }

  /** The share of its UAVs that fly, and on top the share that charges. */
  drawCounts(vehicle, startS, bottom, height) {
    const spells = vehicle.uavs.flatMap((uav) => spellsOf(vehicle, uav, this.clock));
    for (const [colour, kinds] of [["charging", ["charging", "in transit"]], ["UAV flying", ["in transit"]]]) {
      const changes = spells.filter(([kind]) => kinds.includes(kind)).flatMap(([, fromS, toS]) => [[fromS, -1], [toS, 1]]);
      let y = bottom;
      this.pen.beginPath();
      for (const [atS, change] of changes.sort((a, b) => a[0] - b[0])) {
        this.pen.lineTo(this.pixel(startS + atS), y);
        this.pen.lineTo(this.pixel(startS + atS), (y += (change * height) / vehicle.uavs.length));
      }
      this.pen.fillStyle = ACTIVITIES[colour];
      this.pen.fill();
    }
    if (spells.some(([kind]) => kind === "charging")) this.drawnKinds.add("charging");
  }

  moveCursor(atS) {
    this.atS = atS;
    const cursor = byId("timeline-cursor");
    cursor.hidden = !(this.fromS <= atS && atS <= this.toS);
    cursor.style.left = `${this.pixel(atS)}px`;
  }

  under({ offsetX, offsetY }) {
    const atS = between(this.fromS, this.toS - 1, shareOf(offsetX, TIMELINE.left, this.width - TIMELINE.right));
    const row = this.rows.findLast(({ top }) => top <= offsetY) ?? this.rows[0];
    const { round, intoS } = this.clock.split(atS);
    const vehicle = this.fleets[round - this.first][row.index];
    const uav = row.open && vehicle?.uavs[Math.floor((offsetY - row.top - TIMELINE.bar - 7) / row.lane)];
    return { atS, intoS, vehicle, uav };
  }

  describe({ atS, intoS, vehicle, uav }) {
    if (!vehicle) return "";
    const { timeslot } = this.clock.split(atS);
    const missed = uav ? uav.grounded.filter(([, first, last]) => first <= timeslot && timeslot <= last) : [];
    return [
      this.clock.time(atS, true),
      uav ? describeUav(vehicle, uav, intoS) : describeVehicle(vehicle, intoS),
      ...missed.map(([site, , , why]) => `It did not fly to ${site}: ${MISSED_FOR[why]}.`),
    ].join("\n");
  }
}
