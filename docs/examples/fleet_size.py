"""The Python API from a script: what each further vehicle adds. It writes a run folder for each in runs/.

python fleet_size.py
"""

from fusion_edge.configs import load_scenario
from fusion_edge.runtime import run

for vehicles in range(4):
    scenario = load_scenario("quickstart", {"vehicles.count": vehicles, "rounds": 1})
    summary = run(scenario, engine="local")
    print(f"{vehicles} vehicles: welfare {summary['welfare']:.0f}, {summary['offloaded']} tasks offloaded")
