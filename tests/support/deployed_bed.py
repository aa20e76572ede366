"""A test bed to which its machine `head` has deployed a fleet, by the commands of the deployment page."""

import platform
import sys
from contextlib import contextmanager

import pytest
import tomli_w
from fusion_edge.edge.bundle.wheel import requirements
from support.deployment_page import from_page
from support.testbed import lay_bed, why_no_test_bed
from support.wheelhouse import pack_wheels


@contextmanager
def deployed_bed(folder, machines, with_sshd, fleet):
    if reason := why_no_test_bed():
        pytest.skip(reason)
    with lay_bed(folder, machines) as bed:
        head = bed["head"]
        for name in with_sshd:
            bed[name].serve_ssh(bed.keys)
        bed.give_ssh_key("head")
        pack_wheels(requirements(routes=False), folder / "index")
        head.env |= {
            "PIP_CONFIG_FILE": "/dev/null",
            "PIP_NO_INDEX": "1",
            "PIP_FIND_LINKS": str(folder / "index"),
        }
        for device in fleet["devices"].values():
            device |= {"arch": platform.machine(), "python": "{}.{}".format(*sys.version_info)}
        (head.home / "fleet.toml").write_text(tomli_w.dumps(fleet))
        bed.deployed = head.run(from_page("scp -r"))
        yield bed
