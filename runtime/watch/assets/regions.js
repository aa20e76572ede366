// The regions of a run: their table, a sketch of where they lie, and what the page says of those that it leaves out.

const SKETCH = { width: 400, margin: 12 };

/** Such as "regions 1–3, 5". */
function regionsText(numbers) {
  const spans = [];
  for (const one of numbers) {
    if (spans.at(-1)?.[1] === one - 1) spans.at(-1)[1] = one;
    else spans.push([one, one]);
  }
  return `region${numbers.length > 1 ? "s" : ""} ${spans.map(([first, last]) => (last > first ? `${first}–${last}` : first)).join(", ")}`;
}

/** What to say above a picture that has only some of the run's regions. */
function partNote({ only_regions: shown }, { regions }, how) {
  if (!shown || !regions) return "";
  return `The map, the charts and the messages of this round are of ${regionsText(shown)} alone, out of ${number(regions.length)}. ${how}`;
}

function drawRegions({ regions, state }, isLive) {
  byId("regions-cards").hidden = !regions;
  if (!regions) return;
  const name = ({ region }) => (isLive ? html("a", { href: `?region=${region}` }, String(region)) : String(region));
  const figures = [
    ["ESs", "servers"], ["Tasks", "tasks"], ["Offloaded", "offloaded"], ["Across a border", "offloaded_across"],
    ["Welfare (cents)", "welfare"], ["Messages", "messages"], ["Lost rounds", "lost_rounds"],
  ];
  const columns = [
    ["Region", name],
    ...figures.map(([heading, key]) => [heading, (row) => number(row[key]), "number"]),
    ["Node", (row) => row.node],
    ...(["finished", "failed"].includes(state) ? [] : [["Stage", (row) => row.stage]]),
  ];
  setNote("regions-title", counted(regions.length, "region"));
  setTable("regions", columns, regions);
  byId("all-regions").hidden = !(isLive && CHOSEN_REGION);
  drawSketch(regions);
}

function drawSketch(regions) {
  const [[left, right], [bottom, top]] = boundsOf(regions.flatMap(({ bounds_m: own }) => [own.slice(0, 2), own.slice(2)]));
  const { width, margin } = SKETCH;
  const scale = width / Math.max(right - left, top - bottom, 1);
  const boxes = regions.map(({ region, bounds_m: [west, south, east, north], lost_rounds: lost, stage }) => {
    const box = { x: (west - left) * scale - 1, y: (top - north) * scale - 1, width: (east - west) * scale + 2, height: (north - south) * scale + 2 };
    const middle = { x: box.x + box.width / 2, y: box.y + box.height / 2 + 5 };
    return [svg("rect", { ...box, class: lost || stage === "lost" ? "down" : "" }), regions.length <= MAX_HOSTS && svg("text", middle, String(region))];
  });
  const [across, down] = [right - left, top - bottom].map((metres) => metres * scale + 2 * margin);
  byId("regions-sketch").setAttribute("viewBox", `${-margin} ${-margin} ${across} ${down}`);
  setChildren(byId("regions-sketch"), boxes);
}
