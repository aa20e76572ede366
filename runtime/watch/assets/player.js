// The time slider, with its buttons and keys. It only keeps the moment, and says when that has changed.

const LONGEST_FRAME_MS = 250;

class Player {
  playing = false;

  constructor(onChange) {
    this.onChange = onChange;
    const slider = byId("slider");
    slider.setAttribute("aria-label", "Time");
    slider.oninput = () => this.seek(Number(slider.value));
    byId("play").onclick = () => this.toggle();
    for (const [id, step, label] of [["earlier", -1, "Earlier timeslot"], ["later", 1, "Later timeslot"]]) {
      byId(id).setAttribute("aria-label", label);
      byId(id).onclick = () => this.stepBy(step);
    }
    for (const id of ["play", "earlier", "later", "slider"]) byId(id).disabled = true;
    addEventListener("keydown", (event) => this.onKey(event));
  }

  /** What can be played, which grows while a run goes. */
  setRange(clock, fromS, toS) {
    Object.assign(this, { clock, fromS, lastS: Math.max(fromS, toS - Math.min(1, clock.timeslotS / 10)) });
    Object.assign(byId("slider"), { step: "any", min: fromS, max: this.lastS, disabled: toS <= fromS });
  }

  moveTo(atS) {
    const { clock, fromS, lastS } = this;
    this.atS = atS = Math.max(fromS, Math.min(lastS, atS));
    const { round, timeslot } = clock.split(atS);
    byId("slider").value = atS;
    byId("slider").setAttribute("aria-valuetext", `${clock.time(atS)}, round ${round}, timeslot ${timeslot}`);
    byId("play").disabled = false;
    byId("earlier").disabled = atS < fromS + clock.timeslotS;
    byId("later").disabled = clock.startOf(round, timeslot + 1) > lastS;
    setNote("shown", `${clock.date(atS)} ${clock.time(atS, true)}`);
  }

  seek(atS) {
    byId("follow").checked = false;
    this.moveTo(atS);
    this.onChange();
  }

  /** To the middle of a timeslot, which is when its users were where the map has them. */
  stepBy(timeslots) {
    const { timeslotS } = this.clock;
    const index = Math.min(Math.floor(this.atS / timeslotS) + timeslots, Math.floor(this.lastS / timeslotS));
    this.seek(Math.max(this.fromS / timeslotS, index) * timeslotS + timeslotS / 2);
  }

  toggle() {
    this.playing = !this.playing;
    byId("play").setAttribute("aria-label", this.playing ? "Pause" : "Play");
    byId("play").classList.toggle("playing", this.playing);
    cancelAnimationFrame(this.frame);
    if (!this.playing) return this.onChange();
    this.seek(this.atS < this.lastS ? this.atS : this.fromS);
    this.advance(performance.now());
  }

  advance(sinceMs) {
    this.frame = requestAnimationFrame((nowMs) => {
      const timeslots = (Number(byId("speed").value) * Math.max(0, Math.min(LONGEST_FRAME_MS, nowMs - sinceMs))) / 1000;
      this.seek(this.atS + timeslots * this.clock.timeslotS);
      if (this.atS < this.lastS) this.advance(nowMs);
      else this.toggle();
    });
  }

  onKey(event) {
    const { target, key, shiftKey } = event;
    const onSlider = target === byId("slider");
    const isTyping = !onSlider && target.matches?.("input:not([type=checkbox]), select");
    if (this.atS == null || isTyping || event.altKey || event.ctrlKey || event.metaKey) return;
    const { timeslots } = this.clock;
    const one = shiftKey ? timeslots : 1;
    // Elsewhere these keys scroll the page.
    const ofSlider = { ArrowDown: -one, ArrowUp: one, PageDown: -timeslots, PageUp: timeslots, Home: -Infinity, End: Infinity };
    const step = { ArrowLeft: -one, ArrowRight: one, ...(onSlider && ofSlider) }[key];
    if (step) this.stepBy(step);
    else if (key === " " && !target.matches?.("button, [type=checkbox]")) this.toggle();
    else return;
    event.preventDefault();
  }
}
