#!/usr/bin/env bash
# What `make bench` runs. SITES, DEMAND, ROADS and OPTW name public data, and FULL=1 adds the long benchmarks.
set -uo pipefail
python=$1
here=$(dirname "$0")
failed=0

bench() {
    printf '\n== %s\n' "$*"
    "$python" "$here/$1" "${@:2}" || failed=1
}

data=(${SITES:+--sites "$SITES"} ${DEMAND:+--demand "$DEMAND"})
bench messaging.py
bench startup.py
bench scale.py "${data[@]}"
bench round.py
bench regions.py
bench market.py
bench ants.py --seeds 3
bench market_parallel.py
bench routing_market.py
bench forecasting_speed.py
bench compare.py
bench watching.py
bench device.py --idle-s 10
bench work.py
bench learning.py
if [[ -n ${OPTW:-} ]]; then
    bench routing.py "$OPTW"/*.txt
fi
if [[ -n ${FULL:-} ]]; then
    bench reading.py --full
    bench forecasting.py --synthetic ${DEMAND:+"$DEMAND"}
    bench forecasting_steps.py
    bench scheduling.py "${data[@]}"
    bench interleavings.py
    bench faults.py
    bench links.py
    bench work.py --only soak
    bench yardsticks.py presets doubling
    bench day.py
    bench scale.py --only day "${data[@]}" ${ROADS:+--roads "$ROADS"}
    bench regions.py --only hundred_times
    ((EUID)) || bench regions.py --only nodes
    bench market_audit.py
    bench market_limits.py
    bench compare.py --trials 100
fi
exit $failed
