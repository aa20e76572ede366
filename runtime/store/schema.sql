-- Money is in cents. Rounds and users count from 1. `at_s` counts from the start of its round, on the
-- real clock under Ray and on the virtual one in memory.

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
CREATE TABLE absent (round INTEGER, actor TEXT);  -- lost in the round, or missing from its start
CREATE TABLE traffic (round INTEGER, name TEXT, count INTEGER);  -- publishes, retries, acks and drops
-- JSON from which the next round goes on: of the world, of the virtual network, and in the latest round of actors.
CREATE TABLE states (round INTEGER, owner TEXT, state TEXT);

CREATE TABLE demand (round INTEGER, es TEXT, tasks INTEGER, opens_s REAL, peak_start_s REAL, peak_end_s REAL);
CREATE TABLE forecasts (round INTEGER, es TEXT, tasks REAL, horizon TEXT);
-- What each ES told the auctioneer where trade is by the UAV. Its bid is then the most that it could buy.
CREATE TABLE outlooks (round INTEGER, es TEXT, slots INTEGER, tasks REAL, spread REAL);
-- In a clock auction nobody names a price.
CREATE TABLE bids (round INTEGER, es TEXT, tasks INTEGER, price REAL);
CREATE TABLE asks (round INTEGER, vehicle TEXT, tasks INTEGER, price REAL);
-- How many plans a vehicle made by each means. `progress` is of its ants on one problem of `places` stops: a JSON
-- list of an iteration, the best utility until then, and the mean utility of that iteration's ants.
CREATE TABLE plans (
    round INTEGER, vehicle TEXT, ants INTEGER, exact INTEGER, other INTEGER, places INTEGER, progress TEXT
);
CREATE TABLE routes (round INTEGER, vehicle TEXT, trip_cost REAL, reward REAL, departed INTEGER, received REAL);
-- With a road map, the way to each stop of a route, as a JSON list of points.
CREATE TABLE drives (round INTEGER, vehicle TEXT, stop INTEGER, shape TEXT);
CREATE TABLE contracts (
    round INTEGER, es TEXT, vehicle TEXT, stop INTEGER, tasks INTEGER, price REAL, delivered INTEGER, paid REAL
);

CREATE TABLE users (
    round INTEGER, user INTEGER, user_group TEXT, user_class TEXT, x_m REAL, y_m REAL, data_bits REAL,
    cycles REAL, local_hz REAL, local_power_w REAL, transmit_power_w REAL, weight REAL, time_value REAL,
    reward REAL, deadline_s REAL
);
-- Signal-to-noise ratios, as plain ratios. With the radio `drawn`, `uav_links` is empty: a UAV has the link to its site,
-- with `uavs.snr_boost`. With any other, `links` is of ESs alone.
CREATE TABLE links (round INTEGER, user INTEGER, site TEXT, snr REAL);
CREATE TABLE uav_links (round INTEGER, user INTEGER, site TEXT, snr REAL);
-- Each user's best link to a depot, whether or not UAVs serve there. The ceiling allows for it.
CREATE TABLE depot_links (round INTEGER, user INTEGER, snr REAL);
-- ESs and stationed UAVs at the end of the round, and the holders of their slots as they see it.
CREATE TABLE providers (round INTEGER, provider TEXT, site TEXT, slots INTEGER);
CREATE TABLE holders (round INTEGER, provider TEXT, user INTEGER);
-- The outcome as the users see it: offloaded, local, or failed with their group.
CREATE TABLE assignments (round INTEGER, user INTEGER, state TEXT, provider TEXT);
-- Each committed move. No provider means local computing. `displaced` is the user who lost its slot by it.
CREATE TABLE moves (round INTEGER, at_s REAL, user INTEGER, provider TEXT, displaced INTEGER);
-- Each displacement under priced admission, with the slot's price. Only a user who keeps the slot has `paid` it.
CREATE TABLE slot_sales (round INTEGER, user INTEGER, provider TEXT, displaced INTEGER, price REAL, paid REAL);
-- What became of each task. `energy_j` is what the user's device spent, computing or sending. `gain` is what
-- offloading was worth to the user, before it `paid` its provider. `missed` is 1 for a machine's task that was late
-- or failed. A failed task has no latency and no energy.
CREATE TABLE outcomes (
    round INTEGER, user INTEGER, latency_s REAL, energy_j REAL, gain REAL, paid REAL, missed INTEGER
);

-- A request or a notice opens an interaction, and carries its modelled delay and energy. An answer has neither.
-- `measured_s` is the time from a request to its answer. The last two columns are filled in when the round ends:
-- `doi_measured_s` is that time, or for a notice the time until it arrived. NULL if a lost host cut it short.
-- With `store.message_bodies = false`, `body` is NULL in a round that passed its check, except for `on_station`.
CREATE TABLE messages (
    id INTEGER PRIMARY KEY, round INTEGER, at_s REAL, stage TEXT, kind TEXT, role TEXT, sender TEXT,
    receiver TEXT, user INTEGER, bytes INTEGER, delay_s REAL, energy_j REAL, measured_s REAL, body TEXT,
    doi_measured_s REAL, ecoi_measured_j REAL
);
