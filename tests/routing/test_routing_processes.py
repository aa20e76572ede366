"""What a fresh process sees: lazy imports, the compile cache, and the same routes."""

import json
import os
import subprocess
import sys
from pathlib import Path

from fusion_edge.actors.routing.colony import Colony, PrintedColony
from support.routing import random_problem


def run_python(code, **environment):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])} | environment
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_another_process_loads_each_kernel_when_needed_and_plans_the_same_routes():
    problem = random_problem(1, 80, width_s=600, loads=(0, 0))
    routers = Colony(2, 20), PrintedColony(2, 2)
    routes = [[router.plan(problem, seed) for seed in (0, 2**63 - 1)] for router in routers]
    assert all(first != second for first, second in routes)

    seen = run_python("""
import json, sys
from support.routing import random_problem
from fusion_edge.actors.routing.colony import Colony, PrintedColony
routers, ants = (Colony(2, 20), PrintedColony(2, 2)), "fusion_edge.actors.routing.ants"
seen = {"numba before planning": "numba" in sys.modules}
Colony().plan(random_problem(1, 25), 0)
seen["ants after a small plan"] = ants in sys.modules
problem = random_problem(1, 80, width_s=600, loads=(0, 0))
seen["routes"] = [[router.plan(problem, seed) for seed in (0, 2**63 - 1)] for router in routers]
seen["compiled again"] = bool(sys.modules[ants].search.stats.cache_misses)
print(json.dumps(seen))
""")
    assert seen == {
        "numba before planning": False,
        "ants after a small plan": False,
        "routes": routes,
        "compiled again": False,
    }


def test_planning_works_with_nowhere_to_cache(tmp_path):
    # Permissions do not bind root, so Numba is given one folder to cache in, which cannot be made.
    (tmp_path / "file").touch()
    route, cache_path = run_python(
        """
import json
from support.routing import random_problem
from fusion_edge.actors.routing import colony, exact
print(json.dumps([colony.Colony().plan(random_problem(1, 10), 0), exact.search.stats.cache_path]))
""",
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"),
    )
    assert route == Colony().plan(random_problem(1, 10), 0)
    assert cache_path is None
