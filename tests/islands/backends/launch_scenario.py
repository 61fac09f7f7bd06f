"""docs/cluster.md, step by step, on machines made of namespaces. test_cluster.py runs this as their user's laptop.

Each machine has its own network, processes, home, Ray folder and sshd. None has a route beyond their bridge.
"""

import os
import pwd
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import yaml

from operators.compiled.cache import cache_home
from tests.support import (
    ROOT,
    actors_under,
    answers,
    epochs_done,
    islands,
    mlflow_run,
    models_of,
    result_of,
    wait_until,
)

HERE, CACHE, BEGAN = Path.cwd(), cache_home(), time.monotonic()
CONFIG = yaml.safe_load((ROOT / "cluster.yaml").read_text())
NAMES = [CONFIG["provider"]["head_ip"], *CONFIG["provider"]["worker_ips"]]
ADDRESSES = {name: f"10.99.0.{number}" for number, name in enumerate(NAMES, 2)}
JOBS = "http://127.0.0.1:8265"
# These choose kernels, which round differently. The formulas are compared, so the nodes must choose as this shell does.
ARITHMETIC = ("OPENBLAS_", "GOTO", "MKL_", "BLIS_", "NVPL_", "NPY_", "NUMBA_CPU_", "NUMBA_ENABLE_AVX", "GLIBC_TUNABLES")
VARIABLES = {name: value for name, value in os.environ.items() if name.startswith(ARITHMETIC)}
VARIABLES["ISLANDS_CACHE_DIR"] = str(CACHE)
BOOT = """
read until_cabled; hostname {name} && ip link set lo up && ip addr add {address}/24 dev eth0 && ip link set eth0 up &&
for folder in /tmp/ray /dev/shm /run; do mount -t tmpfs none $folder; done && mkdir /run/sshd &&
mount --bind {home}/passwd /etc/passwd &&
{sshd} -f /dev/null -h {home}/host_key -o StrictModes=no -o ListenAddress={address}
while true; do sleep 1000; done
"""


def say(text):
    print(f"[{time.monotonic() - BEGAN:4.0f} s] {text}", flush=True)


def run(command):
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "timeout": 300}
    ended = subprocess.run(command, shell=True, cwd=ROOT, **options)
    assert ended.returncode == 0, f"{command}\n{ended.stdout[-3000:]}{ended.stderr[-3000:]}"
    return ended.stdout


def write_passwd(home):
    """SSH looks for a user's home there."""
    others = [":".join(map(str, user)) for user in pwd.getpwall() if user.pw_uid]
    (home / "passwd").write_text("\n".join([f"root:*:0:0::{home}:/bin/bash", *others, ""]))


class Machine:
    def __init__(self, name):
        self.name, self.home, self.boots = name, HERE / name, 0
        (self.home / ".ssh").mkdir(parents=True)
        shutil.copy(HERE / "laptop/.ssh/islands.pub", self.home / ".ssh/authorized_keys")
        run(f"ssh-keygen -q -N '' -t ed25519 -f {self.home}/host_key")
        write_passwd(self.home)
        (self.home / "islands-env").symlink_to(sys.prefix)  # in place of the downloads
        exports = [f"export {variable}={shlex.quote(value)}\n" for variable, value in VARIABLES.items()]
        (self.home / ".bashrc").write_text("".join(exports))
        self.boot()

    def boot(self):
        self.boots += 1
        script = BOOT.format(name=self.name, address=ADDRESSES[self.name], home=self.home, sshd=shutil.which("sshd"))
        own = ["unshare", "--net", "--mount", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
        self.process = psutil.Popen(
            [*own, "bash", "-c", script], stdin=subprocess.PIPE, env={"PATH": os.environ["PATH"]}
        )
        wait_until(self.process.children)
        cable = f"cable{NAMES.index(self.name)}-{self.boots}"
        run(f"ip link add {cable} type veth peer name eth0 netns {self.process.pid}")
        run(f"ip link set {cable} master bridge0 up")
        self.process.stdin.close()
        self.cable = cable
        wait_until(lambda: self.runs("sshd"))

    def lose_power(self):
        run(f"ip link delete {self.cable}")
        self.process.kill()
        self.process.wait()

    def runs(self, program):
        family = {process.pid for process in self.process.children(recursive=True)}
        return any(each.pid in family and each.info["name"] == program for each in psutil.process_iter(["name"]))


def set_up_laptop():
    os.environ.update(HOME=str(HERE / "laptop"), ISLANDS_CACHE_DIR=str(CACHE), RAY_USAGE_STATS_ENABLED="0")
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
    for name in ("RAY_AUTH_TOKEN", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"):
        os.environ.pop(name, None)
    (HERE / "laptop/.ssh").mkdir(parents=True)
    Path("hosts").write_text("127.0.0.1 localhost\n" + "".join(f"{ADDRESSES[name]} {name}\n" for name in NAMES))
    write_passwd(HERE / "laptop")
    run(f"mount --bind {HERE}/laptop/passwd /etc/passwd")
    run(f"mount --bind {HERE}/hosts /etc/hosts && mkdir -p /tmp/ray && mount -t tmpfs none /tmp/ray")
    run("ip link add bridge0 type bridge && ip addr add 10.99.0.1/24 dev bridge0 && ip link set bridge0 up")
    assert "default" not in run("ip route")
    run("ssh-keygen -q -N '' -t ed25519 -f ~/.ssh/islands && ray get-auth-token --generate")


def launch(**changes):
    offline = [command for command in CONFIG["setup_commands"] if "bin/uv" not in command]
    config = CONFIG | {"auth": CONFIG["auth"] | {"ssh_user": "root"}, "setup_commands": offline} | changes
    Path("cluster.yaml").write_text(yaml.safe_dump(config))
    run(f"ray up --yes --no-config-cache {HERE}/cluster.yaml")
    tunnel = psutil.Popen(["ray", "dashboard", HERE / "cluster.yaml"], cwd=ROOT, stdout=subprocess.DEVNULL)
    wait_until(lambda: answers(f"{JOBS}/api/gcs_healthz"))
    return tunnel


def submit(name, settings):
    Path("study").mkdir(exist_ok=True)
    shutil.copy("data.csv", "study")
    Path("study/experiment.yaml").write_text(f"data: data.csv\ntarget: y\nout: {name}\n{settings}")
    options = f"--address {JOBS} --working-dir {HERE}/study --submission-id {name} --no-wait"
    run(f"ray job submit {options} -- islands run experiment.yaml")


def wait_for_log(name, words, times=1):
    def is_there():
        time.sleep(3)
        return run(f"ray job logs --address {JOBS} {name}").count(words) >= times

    wait_until(is_there, 400)
    say(f"{name}: {words}")


def take_down(tunnel, machines):
    for process in [*tunnel.children(recursive=True), tunnel]:
        process.kill()
    run(f"ray down --yes {HERE}/cluster.yaml")
    wait_until(lambda: not any(machine.runs("raylet") or machine.runs("gcs_server") for machine in machines))
    say("down, and no Ray is left")


def fixed_cluster(head, *workers):
    tunnel = launch()
    say("the head is up")
    wait_until(lambda: all(worker.runs("raylet") for worker in workers), 300)
    say("both workers are up")

    submit("short", "time: 20\nislands: 12\n")
    wait_for_log("short", "MLflow run:")
    assert "may not give the same formula" not in (log := run(f"ray job logs --address {JOBS} short")), log
    run(f"ray rsync-down {HERE}/cluster.yaml '~/islands/' {HERE}/fetched/")
    os.chdir("fetched")
    islands("sync short")
    artifacts = mlflow_run("short")[0].info.artifact_uri
    assert artifacts.startswith(Path.cwd().as_uri()) and Path(artifacts.removeprefix("file://"), "report.html").exists()
    os.chdir(HERE)
    say("fetched")

    submit("long", "epochs: 100000\nislands: 12\n")
    wait_for_log("long", "on 3 node(s)")
    workers[0].lose_power()
    wait_for_log("long", "A worker was lost")
    workers[0].boot()
    wait_until(lambda: actors_under(workers[0].process.pid), 400)
    wait_for_log("long", "on 3 node(s)", times=2)
    run(f"ray job stop --address {JOBS} long")
    say(f"stopped after {epochs_done(head.home / 'islands/long')} epochs")
    take_down(tunnel, [head, *workers])

    epochs = result_of("fetched/short")["epochs"] + 1
    islands(f"fit data.csv --target y --backend local --islands 12 --epochs {epochs} --out here")
    islands(f"resume fetched/short --backend local --epochs {epochs}")
    assert models_of("fetched/short") == models_of("here")


def growing_cluster(head, *workers):
    """This provider takes every machine to be like the head, so cluster_scenario.py has the head without CPUs."""
    start = [each.replace("--head", "--head --num-cpus=1") for each in CONFIG["head_start_ray_commands"]]
    tunnel = launch(min_workers=0, head_start_ray_commands=start)
    time.sleep(15)
    assert not any(worker.runs("raylet") for worker in workers)
    submit("growing", f"epochs: 100000\nworkers: {1 + 2 * os.cpu_count()}\n")
    wait_for_log("growing", "on 3 node(s)")
    assert all(actors_under(worker.process.pid) for worker in workers)
    status = f"ray exec {HERE}/cluster.yaml 'ray status'"
    assert "from request_resources()" in run(status)
    run(f"ray job stop --address {JOBS} growing")
    wait_until(lambda: "from request_resources()" not in run(status), 60)
    say("the request is released")
    take_down(tunnel, [head, *workers])


if __name__ == "__main__":
    set_up_laptop()
    machines = [Machine(name) for name in NAMES]
    fixed_cluster(*machines)
    for machine in machines:  # the head would remember its workers as running
        machine.lose_power()
        machine.boot()
    growing_cluster(*machines)
