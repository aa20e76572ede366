// The world's clock in a run with time. A moment is so many seconds after the start of the first round.

const CLOCK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
const DAY_S = 86400;
const DATE_FORMAT = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });

class Clock {
  constructor({ start, round_s: roundS, timeslots }) {
    // The run's time is shown as it is written, whatever the reader's own zone.
    this.startS = Date.parse(`${start.slice(0, 19)}Z`) / 1000 || 0;
    Object.assign(this, { roundS, timeslots, timeslotS: roundS / timeslots });
  }

  startOf = (round, timeslot = 1) => (round - 1) * this.roundS + (timeslot - 1) * this.timeslotS;
  middleOf = (round, timeslot) => this.startOf(round, timeslot + 0.5);

  /** With the seconds into that round. */
  split(atS) {
    const round = Math.floor(atS / this.roundS) + 1;
    const intoS = atS - this.startOf(round);
    return { round, intoS, timeslot: Math.min(this.timeslots, Math.floor(intoS / this.timeslotS) + 1) };
  }

  date = (atS) => DATE_FORMAT.format(1000 * (this.startS + atS)).replace(",", "");
  time = (atS, withSeconds = this.timeslotS % 60 > 0) => new Date(1000 * (this.startS + atS)).toISOString().slice(11, withSeconds ? 19 : 16);
  /** From the start of one timeslot to the end of another. */
  spanOf = (round, first, last = first) => `${this.time(this.startOf(round, first))}–${this.time(this.startOf(round, last + 1))}`;

  /** At most `count` round times, each with its label. */
  ticks(fromS, toS, count) {
    const leastS = (toS - fromS) / Math.max(1, count);
    const stepS = CLOCK_STEPS_S.find((step) => step >= leastS) ?? DAY_S * Math.ceil(leastS / DAY_S);
    const ticks = [];
    for (let atS = Math.ceil((this.startS + fromS) / stepS) * stepS - this.startS; atS <= toS; atS += stepS) {
      const isNewDay = toS - fromS > DAY_S && (this.startS + atS) % DAY_S === 0;
      ticks.push([atS, isNewDay ? this.date(atS) : this.time(atS, stepS < 60)]);
    }
    return ticks;
  }
}
