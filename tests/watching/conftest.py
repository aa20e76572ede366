import pytest
from fusion_edge.configs import load_scenario
from fusion_edge.runtime import run
from support.watching import SMALL_CITY, chromium

SITES = [
    "<script>alert(1)</script>",
    "=1+1",
    "</script><img src=x onerror=alert(2)>",
    "@SUM(A1) [red]$data",
    "Bahnhofstraße",
]


@pytest.fixture(scope="session")
def site_names():
    return SITES


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The folder of a quickstart with awkward site names, a lossy network and a UAV that dies in round 3."""
    home = tmp_path_factory.mktemp("watched")
    rows = [f"{name},{100 + 100 * n},{150 + 250 * (n % 2)}\n" for n, name in enumerate(SITES)]
    (home / "sites.csv").write_text("id,x,y\n" + "".join(rows), encoding="utf-8")
    changes = {
        "data.sites": home / "sites.csv",
        "network.loss": 0.05,
        "network.duplicate": 0.05,
        "network.crashes": [{"actors": ["uav-1-1"], "round": 3}],
    }
    run(load_scenario("quickstart", changes), engine="local", out=home / "run")
    return home / "run"


@pytest.fixture(scope="session")
def day(tmp_path_factory):
    """The folder of a small run with time, which has the awkward site names too."""
    home = tmp_path_factory.mktemp("day")
    rows = [f"{name},{100 + 200 * n},{150 + 350 * (n % 2)}\n" for n, name in enumerate(SITES)]
    (home / "sites.csv").write_text("id,x,y\n" + "".join(rows), encoding="utf-8")
    changes = {key: value for key, value in SMALL_CITY.items() if key != "es.count"}
    run(load_scenario("city", changes | {"data.sites": home / "sites.csv"}), engine="local", out=home / "run")
    return home / "run"


@pytest.fixture(scope="module")
def browser():
    try:
        with chromium() as browser:
            yield browser
    except FileNotFoundError as missing:
        pytest.skip(str(missing))
