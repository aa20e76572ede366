"""Real work on five machines, over TLS: the operator's, a broker, two devices, and one with the clients."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest
from support.deployed_bed import deployed_bed
from support.deployment_page import from_page
from support.processes import wait_until
from support.watching import DOCS, ask

pytestmark = pytest.mark.slow

CAMERAS = [f"cam-{number}" for number in range(1, 8)]
TOWN = (
    "--set es.count=2 --set es.slots=2 --set area.width_m=100 --set area.height_m=100 --set vehicles.count=1"
)
SERVE = f"fusion serve --fleet fleet.toml --task-model digits.onnx --round-s 6 --set time.timeslots=3 {TOWN}"
CONTRACTS = "SELECT round, es, vehicle, tasks, price FROM contracts"


@pytest.fixture(scope="module")
def bed(tmp_path_factory):
    fleet = tomllib.loads(from_page('"broker.lan"')) | {"clients": CAMERAS}
    machines = ["head", "broker", "pi-1", "pi-2", "cams"]
    with deployed_bed(tmp_path_factory.mktemp("bed"), machines, machines[1:-1], fleet) as bed:
        head = bed["head"]
        for machine in (head, bed["cams"]):
            shutil.copy(DOCS / "examples" / "digits.onnx", machine.home)
        # The clients get what a device has, and no more.
        shutil.copytree(
            (bed["pi-1"].home / "fusion-edge" / "pi-1" / "venv").resolve(),
            bed["cams"].home / "venv",
            symlinks=True,
        )
        shutil.copy(Path(__file__).parents[1] / "support" / "cameras.py", bed["cams"].home)
        yield bed


def test_a_run_executes_its_tasks_on_the_devices(bed):
    command = f"fusion run --fleet fleet.toml --execute --task-model digits.onnx --rounds 1 {TOWN}"
    said = bed["head"].run(f"{command} --out run --json 2>log || cat log")
    summary = json.loads(said)
    assert (summary["executed"], summary["violations"]) == (summary["tasks"], [])
    assert all(summary["execution"]["hosts"][name]["offloaded"]["tasks"] for name in ("pi-1", "pi-2"))


def test_clients_offload_through_a_rise_and_the_loss_of_a_provider_the_broker_and_the_service(bed):
    head, cams, folder = bed["head"], bed["cams"], bed["head"].home / "service"

    def state():
        return json.loads((cams.home / "state.json").read_text())

    def add_cameras(names):
        for name in names:
            shutil.copy(head.home / "fleet.deploy" / "clients" / f"{name}.json", cams.home / "login")
            (cams.home / "login").replace(cams.home / f"{name}.json")

    def wait_for_results(*providers):
        before = state()["ends"]
        for start in providers:
            wait_until(
                lambda start=start: any(
                    n > before.get(own, 0) + 5 for own, n in state()["ends"].items() if own.startswith(start)
                )
            )

    def wait_for_all_providers():
        """Once enough UAVs fly, no client of es-1's cell needs es-2. It must still offer its slots."""
        wait_for_results("es-1", "uav-1-")
        now = ask(folder, "SELECT max(round) FROM rounds")[0][0]
        wait_until(lambda: ask(folder, f"SELECT 1 FROM providers WHERE provider = 'es-2' AND round > {now}"))

    def serve():
        head.run(f"{SERVE} </dev/null >log 2>&1 & echo $! >pid")
        wait_until(lambda: "serving." in (head.home / "log").read_text())

    serve()
    add_cameras(CAMERAS[:3])
    cameras = cams.start("venv/bin/python cameras.py .")
    wait_until((cams.home / "state.json").exists)
    wait_for_results("es-1", "es-2")
    add_cameras(CAMERAS[3:])
    wait_for_results("uav-1-")
    assert ask(folder, "SELECT max(tasks) FROM forecasts WHERE es = 'es-1'")[0][0] > 3 * 3
    assert ask(folder, CONTRACTS)
    assert (
        json.loads(head.run("fusion watch --fleet fleet.toml --once --json 2>/dev/null"))["service"][
            "clients"
        ]
        == 7
    )

    bed["pi-1"].run("kill -9 $(cat fusion-edge/pi-1/node.lock)")
    wait_until(lambda: "es-1" not in state()["providers"].values())
    wait_for_results("es-2")
    bed["pi-1"].run("cd fusion-edge/pi-1; flock node.lock true; sh node.sh start")
    wait_for_results("es-1")

    bed["broker"].run("kill -9 $(cat broker/pid)")
    head.run(next(line for line in from_page("scp -r").splitlines() if "nohup" in line))
    wait_until(lambda: "the broker is back" in (head.home / "log").read_text())
    wait_for_all_providers()

    unsettled = f"{CONTRACTS} WHERE paid IS NULL"
    wait_until(lambda: ask(folder, unsettled))
    wait_for_results("uav-1-")
    head.run("kill -9 $(cat pid)")
    signed = ask(folder, CONTRACTS)
    wait_for_results(("es-", "uav-"))
    # Which providers have clients depends on how many UAVs were up at that moment.
    held = state()["providers"]
    wait_for_results(*filter(None, set(held.values())))
    assert state()["providers"] == held
    serve()
    wait_until(lambda: set(signed) <= set(ask(folder, f"{CONTRACTS} WHERE paid NOT NULL")))
    wait_for_all_providers()

    (cams.home / "stop").touch()
    assert cameras.wait(120) == 0
    ends = state()["ends"]
    assert state()["submitted"] == state()["ended"] == sum(ends.values())
    assert {own for own in ends if not own.startswith(("es-", "uav-"))} <= {"error no_slot"}
    head.run("kill $(cat pid); flock service true")
    assert json.loads((folder / "summary.json").read_text())["violations"] == []
    for machine in bed.machines.values():
        names, counts = map(str.split, machine.run("grep ^Ip: /proc/net/snmp").splitlines())
        assert counts[names.index("OutNoRoutes")] == "0"
