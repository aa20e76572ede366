// Where vehicles and UAVs are at a moment of a round, and what charge they have. It draws nothing.

const between = (a, b, share) => a + (b - a) * share;
const shareOf = (value, from, to) => (to > from ? Math.max(0, Math.min(1, (value - from) / (to - from))) : Number(value >= to));

/** A round's vehicles, with names for what the server sends as lists. */
function fleetOf({ servers, vehicles, timed }) {
  const sites = new Map([...servers, ...vehicles].map((site) => [site.id, [site.x_m, site.y_m]]));
  const fleet = timed.tracks.map((track) => ({
    ...track,
    legs: track.legs.map(([destination, points]) => ({ destination, points, startS: points[0][0], endS: points.at(-1)[0] })),
    uavs: track.uavs.map(([id, charge, flights, grounded]) => ({
      id,
      charge,
      grounded,
      flights: flights.map(([site, [takeOffS, arrivalS, departureS, landingS], ends, charges, missedFor]) => {
        const [fromM, toM, siteM] = [ends.slice(0, 2), ends.slice(2), sites.get(site)];
        return { site, takeOffS, arrivalS, departureS, landingS, fromM, toM, siteM, charges, missedFor };
      }),
    })),
  }));
  giveSeats(fleet.flatMap(({ uavs }) => uavs.flatMap(({ flights }) => flights)));
  return fleet;
}

/** All UAVs of a site hover at one point. To be told apart on the map, each takes the first seat that is free there. */
function giveSeats(flights) {
  for (const own of gathered(flights, ({ siteM }) => siteM.join()).values()) {
    const freeFromS = [];
    for (const flight of own.sort((a, b) => a.arrivalS - b.arrivalS)) {
      const free = freeFromS.findIndex((atS) => atS <= flight.arrivalS);
      flight.seat = free < 0 ? freeFromS.length : free;
      freeFromS[flight.seat] = flight.departureS;
    }
    for (const flight of own) flight.seats = freeFromS.length;
  }
}

/** While it drives it has a `leg`, and the points `ahead`. While it waits, it does so from `sinceS` to `untilS`. */
function vehicleAt({ legs, place, x_m: x, y_m: y }, atS) {
  const index = legs.findLastIndex(({ startS }) => startS <= atS);
  const leg = legs[index];
  if (!leg || leg.endS <= atS) {
    const untilS = legs[index + 1]?.startS ?? Infinity;
    return { placeM: leg?.points.at(-1).slice(1) ?? [x, y], place: leg?.destination ?? place, sinceS: leg?.endS ?? -Infinity, untilS };
  }
  const next = leg.points.findIndex(([timeS]) => timeS > atS);
  const [[fromS, ...from], [toS, ...to]] = leg.points.slice(next - 1, next + 1);
  const placeM = from.map((value, axis) => between(value, to[axis], shareOf(atS, fromS, toS)));
  return { placeM, leg, place: leg.destination, ahead: leg.points.slice(next).map((point) => point.slice(1)) };
}

/** `charge` is null without a battery. In the air it has a `flight`, and a `height` from 0 to 1. */
function uavAt(vehicle, uav, atS) {
  const flight = uav.flights.findLast(({ takeOffS }) => takeOffS <= atS);
  if (!flight || flight.landingS <= atS) {
    const [landed, sinceS] = flight ? [flight.charges?.[1], flight.landingS] : [uav.charge, 0];
    const charge = uav.charge == null ? null : Math.min(1, landed + vehicle.charge_per_s * (atS - sinceS));
    return { charge, doing: charge != null && charge < 1 ? "charging" : "ready" };
  }
  const { takeOffS, arrivalS, departureS, landingS, fromM, toM, siteM, charges } = flight;
  const [upS, downS] = [takeOffS + vehicle.climb_s, landingS - vehicle.climb_s];
  const [groundM, way, height, doing] =
    atS < departureS
      ? [fromM, shareOf(atS, upS, arrivalS), shareOf(atS, takeOffS, upS), atS < arrivalS ? "flying to" : "on station at"]
      : [toM, 1 - shareOf(atS, departureS, downS), 1 - shareOf(atS, downS, landingS), "flying back from"];
  // Hovering and cruising take nearly the same power.
  const charge = charges && between(...charges, shareOf(atS, takeOffS, landingS));
  return { flight, charge, height, placeM: groundM.map((value, axis) => between(value, siteM[axis], way)), doing: `${doing} ${flight.site}` };
}

const MISSED_FOR = {
  traffic: "its vehicle was late",
  battery: "its battery ran low",
  away: "it was still on another flight",
  round: "it had to be back for the round's end",
};
const placeName = (id) => (id.startsWith("vehicle") ? "its depot" : id);

function describeUav(vehicle, uav, atS) {
  const { doing, charge, flight } = uavAt(vehicle, uav, atS);
  const missed = flight?.missedFor ? `\nIt missed a part of its window: ${MISSED_FOR[flight.missedFor]}.` : "";
  return `${uav.id}: ${doing}${charge == null ? "" : `, charge ${number(100 * charge)}%`}${missed}`;
}

function describeVehicle(vehicle, atS) {
  const { leg, place } = vehicleAt(vehicle, atS);
  const states = vehicle.uavs.map((uav) => uavAt(vehicle, uav, atS));
  const [flying, charging] = [states.filter(({ flight }) => flight), states.filter(({ doing }) => doing === "charging")];
  const uavs = `UAVs: ${flying.length} flying, ${charging.length} charging, ${states.length - flying.length - charging.length} ready`;
  return `${vehicle.id}: ${leg ? "driving to" : "waiting at"} ${placeName(place)}\n${uavs}`;
}
