-- Money is in cents. Rounds and users count from 1. `at_s` counts from the start of its round, on the
-- real clock under Ray and on the virtual one in memory. A round that is a snapshot has one `timeslot`, and no
-- `first_timeslot` or `last_timeslot`. With those, `tasks` are the slots times the timeslots.

CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL);  -- JSON: scenario, engine, run_id, status and so on
CREATE TABLE actors (id TEXT PRIMARY KEY, kind TEXT, host TEXT);
CREATE TABLE es (
    id TEXT PRIMARY KEY, site TEXT, x_m REAL, y_m REAL, slots INTEGER, compute_hz REAL,
    compute_power_w REAL, transmit_power_w REAL, price REAL
);
CREATE TABLE vehicles (
    id TEXT PRIMARY KEY, x_m REAL, y_m REAL, depot_es TEXT, uavs INTEGER, speed_mps REAL, drive_power_w REAL,
    transmit_power_w REAL, uav_slots INTEGER, uav_compute_hz REAL, uav_compute_power_w REAL,
    uav_fly_power_w REAL, slot_cost REAL, task_cost REAL
);
CREATE TABLE uavs (id TEXT PRIMARY KEY, vehicle TEXT);
-- Where there is no market, the site at which each UAV serves in every round.
CREATE TABLE stations (uav TEXT PRIMARY KEY, site TEXT);
-- Filled only when the scenario has a table of travel times.
CREATE TABLE roads (origin TEXT, destination TEXT, seconds REAL, PRIMARY KEY (origin, destination)) WITHOUT ROWID;
-- These two are filled only when it has a road map. A street runs between two junctions, along the JSON list of points
-- in `shape`. A speed limit of 0 closes that direction, and NULL sets none.
CREATE TABLE streets (
    origin INTEGER, destination INTEGER, metres REAL, forward_mps REAL, backward_mps REAL, shape TEXT
);
CREATE TABLE stops (place TEXT PRIMARY KEY, junction INTEGER);  -- of each ES, and of each vehicle's depot

-- A round is finished once it has figures. Resuming deletes the rows of one that is not.
CREATE TABLE rounds (round INTEGER PRIMARY KEY, time TEXT, converged INTEGER, figures TEXT, violations TEXT);
CREATE TABLE steps (round INTEGER, stage TEXT, name TEXT, start_s REAL, end_s REAL, messages INTEGER);
CREATE TABLE events (round INTEGER, subject TEXT, what TEXT);
-- From that timeslot until the round's end, or in a service until it is `back` in that one.
CREATE TABLE absent (round INTEGER, actor TEXT, timeslot INTEGER DEFAULT 1, back INTEGER);
CREATE TABLE traffic (round INTEGER, name TEXT, count INTEGER);  -- publishes, retries, acks and drops
-- JSON from which the next round goes on: of the world, of the virtual network, and in the latest round of actors.
CREATE TABLE states (round INTEGER, owner TEXT, state TEXT);

CREATE TABLE demand (round INTEGER, es TEXT, tasks INTEGER, opens_s REAL, peak_start_s REAL, peak_end_s REAL);
CREATE TABLE forecasts (round INTEGER, es TEXT, tasks REAL, horizon TEXT, timeslots TEXT);
-- What each ES told the auctioneer where trade is by the UAV. Its bid is then the most that it could buy.
CREATE TABLE outlooks (
    round INTEGER, es TEXT, slots INTEGER, tasks REAL, spread REAL, timeslots TEXT, covered REAL DEFAULT 1
);
-- In a clock auction nobody names a price.
CREATE TABLE bids (round INTEGER, es TEXT, tasks INTEGER, price REAL, first_timeslot INTEGER, last_timeslot INTEGER);
CREATE TABLE asks (round INTEGER, vehicle TEXT, tasks INTEGER, price REAL);
-- How many plans a vehicle made by each means. `progress` is of its ants on one problem of `places` stops: a JSON
-- list of an iteration, the best utility until then, and the mean utility of that iteration's ants.
CREATE TABLE plans (
    round INTEGER, vehicle TEXT, ants INTEGER, exact INTEGER, other INTEGER, places INTEGER, progress TEXT
);
CREATE TABLE routes (round INTEGER, vehicle TEXT, trip_cost REAL, reward REAL, departed INTEGER, received REAL);
-- In a snapshot with a road map, the way to each stop of a route, as a JSON list of points.
CREATE TABLE drives (round INTEGER, vehicle TEXT, stop INTEGER, shape TEXT);
CREATE TABLE contracts (
    round INTEGER, es TEXT, vehicle TEXT, stop INTEGER, tasks INTEGER, price REAL, delivered INTEGER, paid REAL,
    first_timeslot INTEGER, last_timeslot INTEGER, launch TEXT  -- the ES at which the UAVs take off, if another
);

CREATE TABLE users (
    round INTEGER, user INTEGER, user_group TEXT, user_class TEXT, x_m REAL, y_m REAL, data_bits REAL,
    cycles REAL, local_hz REAL, local_power_w REAL, transmit_power_w REAL, weight REAL, time_value REAL,
    reward REAL, deadline_s REAL, timeslot INTEGER DEFAULT 1
);
-- Signal-to-noise ratios, as plain ratios. With the radio `drawn`, `uav_links` is empty: a UAV has the link to its site,
-- with `uavs.snr_boost`. With any other, `links` is of ESs alone.
CREATE TABLE links (round INTEGER, user INTEGER, site TEXT, snr REAL, timeslot INTEGER DEFAULT 1);
CREATE TABLE uav_links (round INTEGER, user INTEGER, site TEXT, snr REAL, timeslot INTEGER DEFAULT 1);
-- Each user's best link to a depot, whether or not UAVs serve there. The ceiling allows for it.
CREATE TABLE depot_links (round INTEGER, user INTEGER, snr REAL, timeslot INTEGER DEFAULT 1);
-- ESs and stationed UAVs at the end of the timeslot, and the holders of their slots as they see it.
CREATE TABLE providers (round INTEGER, provider TEXT, site TEXT, slots INTEGER, timeslot INTEGER DEFAULT 1);
CREATE TABLE holders (round INTEGER, provider TEXT, user INTEGER, timeslot INTEGER DEFAULT 1);
-- The outcome as the users see it: offloaded, local, or failed with their group.
CREATE TABLE assignments (round INTEGER, user INTEGER, state TEXT, provider TEXT, timeslot INTEGER DEFAULT 1);
-- Each committed move. No provider means local computing. `displaced` is the user who lost its slot by it.
CREATE TABLE moves (
    round INTEGER, at_s REAL, user INTEGER, provider TEXT, displaced INTEGER, timeslot INTEGER DEFAULT 1
);
-- Each displacement under priced admission, with the slot's price. Only a user who keeps the slot has `paid` it.
CREATE TABLE slot_sales (
    round INTEGER, user INTEGER, provider TEXT, displaced INTEGER, price REAL, paid REAL, timeslot INTEGER DEFAULT 1
);
-- What became of each task. `energy_j` is what the user's device spent, computing or sending. `gain` is what
-- offloading was worth to the user, before it `paid` its provider. `missed` is 1 for a machine's task that was late
-- or failed. A failed task has no latency and no energy.
CREATE TABLE outcomes (
    round INTEGER, user INTEGER, latency_s REAL, energy_j REAL, gain REAL, paid REAL, missed INTEGER,
    timeslot INTEGER DEFAULT 1
);

-- A request or a notice opens an interaction, and carries its modelled delay and energy. An answer has neither.
-- `measured_s` is the time from a request to its answer. `doi_measured_s` is that time too, or for a notice the
-- time until it arrived, which is filled in when the round ends. NULL if a lost host cut it short.
-- With `store.message_bodies = false`, `body` is NULL in a round that passed its check, except for `on_station`.
-- `timeslot` is NULL in a snapshot, and before a round's first timeslot.
CREATE TABLE messages (
    id INTEGER PRIMARY KEY, round INTEGER, at_s REAL, stage TEXT, kind TEXT, role TEXT, sender TEXT,
    receiver TEXT, user INTEGER, bytes INTEGER, delay_s REAL, energy_j REAL, measured_s REAL, body TEXT,
    doi_measured_s REAL, ecoi_measured_j REAL, timeslot INTEGER
);

-- The rest is filled only in a world with time. Its times count from the start of the round, on the world's clock.
CREATE TABLE timeslots (round INTEGER, timeslot INTEGER, converged INTEGER, figures TEXT);
CREATE TABLE user_names (user INTEGER PRIMARY KEY, name TEXT);  -- as a trace gives them
-- Each power includes the radio's. No ES is further than `kerb_m` from where vehicles stop for it. A UAV can
-- take off there for another ES within `range_m`.
CREATE TABLE airframes (
    vehicle TEXT PRIMARY KEY, hover_w REAL, cruise_w REAL, cruise_mps REAL, climb_s REAL, battery_j REAL, kerb_m REAL,
    range_m REAL
);
-- Where each vehicle begins the round: at the stop of an ES, or at its depot, which has its own id.
CREATE TABLE whereabouts (round INTEGER, vehicle TEXT, place TEXT, x_m REAL, y_m REAL);
-- Each drive between two such places. `track` is a JSON list of time, x and y.
CREATE TABLE legs (round INTEGER, vehicle TEXT, leg INTEGER, origin TEXT, destination TEXT, track TEXT);
-- Each order to a UAV. The times are NULL if it did not take off. It is on station from `arrival_s` to `departure_s`.
-- `missed_for` says why it missed some of its timeslots: traffic, battery, away (on another flight), or round (which ended).
CREATE TABLE flights (
    round INTEGER, uav TEXT, site TEXT, first_timeslot INTEGER, last_timeslot INTEGER, missed_for TEXT,
    take_off_s REAL, arrival_s REAL, departure_s REAL, landing_s REAL, from_x_m REAL, from_y_m REAL, to_x_m REAL,
    to_y_m REAL, flight_j REAL, computing_j REAL, before_j REAL, after_j REAL
);
CREATE TABLE batteries (round INTEGER, uav TEXT, start_j REAL, end_j REAL);

-- The rest is filled only where tasks really run. Its times are real seconds.
-- Hosts of one `machine` share its processors. `speed_hz` is of one core.
CREATE TABLE hosts (host TEXT PRIMARY KEY, machine TEXT, speed_hz REAL);
-- With `--execute`, each task. It is `done` if its result was verified, or else `wrong` or `failed`. A local one has no
-- `provider`. `run_s` is the part of its latency in the workload. `modelled_s` is the model's latency times `work.scale`.
CREATE TABLE executions (
    round INTEGER, timeslot INTEGER, user INTEGER, provider TEXT, host TEXT, state TEXT, latency_s REAL, run_s REAL,
    bytes INTEGER, error TEXT, modelled_s REAL
);
-- Tasks that a provider has answered, by its own word: `done`, `failed` or `refused`. No provider means no slot.
CREATE TABLE payloads (round INTEGER, provider TEXT, outcome TEXT, tasks INTEGER, bytes INTEGER);
-- In a service, the name behind each user.
CREATE TABLE clients (round INTEGER, timeslot INTEGER, user INTEGER, name TEXT);
-- With `serve.stations = "reported"`, where dispatchers had last reported each UAV when the timeslot ended.
CREATE TABLE reported_stations (round INTEGER, timeslot INTEGER, uav TEXT, site TEXT);

-- The rest is filled only in the root store of a run in regions. That has the scenario, all ESs, vehicles and UAVs, and
-- with `regions/N/run.db` each region has a store of its own for the rest. In the root, `rounds`, `timeslots`, `steps`,
-- `traffic`, `events` and `absent` are of the whole run. `actors` has no auctioneer, and names each other's region as its host.
-- A round counts as finished only once it is so in the root.
CREATE TABLE regions (region INTEGER PRIMARY KEY, west_m REAL, south_m REAL, east_m REAL, north_m REAL);  -- around its ESs
-- `node` is the address of the Ray node that played it. `stage` is the one under way, and empty once the region has
-- `figures`. With `lost`, its round was written off. `tallies` are the sums in JSON that a summary and a viewer need besides.
CREATE TABLE region_rounds (
    round INTEGER, region INTEGER, node TEXT, stage TEXT, lost INTEGER, figures TEXT, tallies TEXT,
    PRIMARY KEY (round, region)
);
-- The messages that each region's actors have sent. The measured sums are partial until its round is over.
CREATE TABLE message_sums (
    round INTEGER, region INTEGER, stage TEXT, kind TEXT, role TEXT, interactions INTEGER, messages INTEGER,
    bytes INTEGER, doi_s REAL, ecoi_j REAL, doi_measured_s REAL, ecoi_measured_j REAL, interactions_measured INTEGER
);
