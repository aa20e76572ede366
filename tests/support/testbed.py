"""Machines made of namespaces, on a switch of their own with no route out.

Each has its own network, processes, host name and home, and sees no other's home. All that runs on one ends
when its first process does, and that ends with the process that built it.
"""

import os
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from .processes import wait_until

_SYSTEM_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
_TOOLS = ("bash", "flock", "ip", "mosquitto", "nsenter", "scp", "ss", "ssh", "ssh-keygen", "sshd", "unshare")
_OWN_NAMESPACES = ("unshare", "--net", "--pid", "--uts", "--fork", "--mount-proc", "--kill-child")

# These settings, this `ray` command and `install_ray` do one job: they keep Ray from looking beyond the bed.
_RAY_STAYS_INSIDE = {
    # Or each of its processes learns its own address by looking up the route to a public one.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    # `ray start --head` sends one report even when it is told not to.
    "RAY_USAGE_STATS_REPORT_URL": "nowhere",
}
_RAY_COMMAND = """\
import sys
from ray._private import ray_constants, services
from ray.scripts.scripts import main
ray_constants.ENABLE_RAY_CLUSTER = True
services.get_node_ip_address = lambda *_: {address!r}
sys.exit(main())
"""


def why_no_test_bed():
    if not hasattr(os, "geteuid") or os.geteuid() != 0:
        return "the test bed needs root, to make network namespaces"
    if missing := [tool for tool in _TOOLS if not shutil.which(tool, path=_SYSTEM_PATH)]:
        return f"the test bed needs {', '.join(missing)}"
    if subprocess.run([*_OWN_NAMESPACES, "true"], capture_output=True, check=False).returncode:
        return "the test bed needs the right to make namespaces"
    return None


class Machine:
    def __init__(self, stack, name, address, home):
        self.name, self.address, self.home = name, address, home
        home.mkdir(parents=True)
        first = [*_OWN_NAMESPACES, "bash", "-c", "echo; read"]
        holder = stack.enter_context(subprocess.Popen(first, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        holder.stdout.readline()
        self.pid = psutil.Process(holder.pid).children()[0].pid
        self.env = {
            "HOME": str(home),
            "PATH": f"{Path(sys.executable).parent}:{_SYSTEM_PATH}",
            "LANG": "C.UTF-8",
            "OMP_NUM_THREADS": "1",
            "TMPDIR": "/run",  # The machines share /tmp, but each has its own /run.
            **_RAY_STAYS_INSIDE,
        }

    def start(self, script, **options):
        enter = ["nsenter", f"--target={self.pid}", "--net", "--pid", "--uts", "--mount"]
        command = [*enter, "bash", "-ec", f"cd\n{script}"]
        return subprocess.Popen(command, env=self.env, stdin=subprocess.DEVNULL, text=True, **options)

    def run(self, script, expect=0):
        """Its output and its errors, as one text."""
        process = self.start(script, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        output = process.communicate(timeout=300)[0]
        assert process.returncode == expect, f"on {self.name}: {script}\n{output}"
        return output

    def install_ray(self):
        """Give it a `ray` that takes its arguments as they are, and knows the machine's address."""
        # Where this file exists, Ray does not go looking for a cloud.
        (self.home / "ray_bootstrap_config.yaml").write_text("{}")
        command = shlex.join([sys.executable, "-c", _RAY_COMMAND.format(address=self.address)])
        ray = self.home / "bin" / "ray"
        ray.parent.mkdir()
        ray.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        ray.chmod(0o755)
        self.env["PATH"] = f"{ray.parent}:{self.env['PATH']}"

    def serve_ssh(self, keys):
        python = Path(sys.executable).resolve().parent
        settings = [
            f"HostKey {keys}/host",
            f"AuthorizedKeysFile {keys}/user.pub",
            "StrictModes no",
            "PidFile none",
            "Subsystem sftp internal-sftp",
            f"SetEnv PATH={python}:{_SYSTEM_PATH}",
        ]
        (self.home / "sshd_config").write_text("\n".join([*settings, ""]))
        self.run("mkdir /run/sshd; /usr/sbin/sshd -f sshd_config -E ~/sshd.log </dev/null >/dev/null 2>&1")
        wait_until(lambda: ":22 " in self.run("ss -ltn"))


class Bed:
    def __init__(self, stack, folder, names):
        self._switch = Machine(stack, "switch", None, folder / "homes" / "switch")
        self._switch.run("ip link add lan type bridge; ip link set lan up")
        self.machines = {
            name: Machine(stack, name, f"192.0.2.{number}", folder / "homes" / name)
            for number, name in enumerate(names, 1)
        }
        hosts = "".join(f"{m.address} {m.name}.lan {m.name}\n" for m in self.machines.values())
        for machine in self.machines.values():
            self._wire_up(machine, hosts)
        self.keys = folder / "keys"
        self.keys.mkdir()
        self._switch.run(f"for key in host user; do ssh-keygen -q -t ed25519 -N '' -f {self.keys}/$key; done")

    def __getitem__(self, name):
        return self.machines[name]

    def give_ssh_key(self, name):
        folder = self[name].home / ".ssh"
        folder.mkdir()
        (folder / "known_hosts").write_text(f"*.lan {(self.keys / 'host.pub').read_text()}")
        (folder / "config").write_text(f"IdentityFile {self.keys}/user\n")

    def cut(self, name):
        """Packets vanish, and neither end is told."""
        self._switch.run(f"ip link set to-{name} nomaster")

    def mend(self, name):
        self._switch.run(f"ip link set to-{name} master lan")

    def _wire_up(self, machine, hosts):
        port = f"to-{machine.name}"
        pair = f"ip link add {port} type veth peer name eth0 netns {machine.pid}"
        # The machine's process id means something only outside the switch's own table of processes.
        subprocess.run(
            ["nsenter", f"--target={self._switch.pid}", "--net", *pair.split()], env=machine.env, check=True
        )
        self._switch.run(f"ip link set {port} master lan up")
        others = [
            line for line in Path("/etc/passwd").read_text().splitlines() if not line.startswith("root:")
        ]
        own_files = {
            "passwd": "\n".join([f"root:*:0:0::{machine.home}:/bin/sh", *others, ""]),
            "hosts": f"127.0.0.1 localhost\n{hosts}",
            "nsswitch.conf": "passwd: files\ngroup: files\nhosts: files\n",
            "resolv.conf": "nameserver 127.0.0.1\n",
        }
        script = [f"hostname {machine.name}"]
        for name, text in own_files.items():
            (machine.home / f".{name}").write_text(text)
            script.append(f"[ ! -e /etc/{name} ] || mount --bind ~/.{name} /etc/{name}")
        hidden = [other.home for other in self.machines.values() if other is not machine]
        script += [f"mount -t tmpfs none {folder}" for folder in ("/run", "/dev/shm", *hidden)]
        script += [
            "ip link set lo up",
            f"ip address add {machine.address}/24 dev eth0",
            "ip link set eth0 up",
        ]
        machine.run("\n".join(script))


@contextmanager
def lay_bed(folder, names):
    with ExitStack() as stack:
        yield Bed(stack, folder, names)
