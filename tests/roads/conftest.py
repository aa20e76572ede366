import json

import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime.world.build import build_world
from support.town import sites_csv


@pytest.fixture
def scenario_on(tmp_path):
    """A quickstart on a map that is a path, text, bytes or GeoJSON. By default it has the town's sites."""

    def scenario(roads, sites=None, **changes):
        path = tmp_path / "map"
        if isinstance(roads, dict | str | bytes):
            content = json.dumps(roads) if isinstance(roads, dict) else roads
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            path = roads
        (tmp_path / "sites.csv").write_text(sites or sites_csv())
        files = {"data.roads": path} | ({} if sites is False else {"data.sites": tmp_path / "sites.csv"})
        return load_scenario("quickstart", files | {k.replace("__", "."): v for k, v in changes.items()})

    return scenario


@pytest.fixture
def world_on(scenario_on):
    return lambda *arguments, **changes: build_world(scenario_on(*arguments, **changes))
