"""slurm.sbatch on a real Slurm. test_slurm.py runs this in namespaces of its own, as the login node and controller.

Each of the two nodes has its own network and processes, and no route beyond their bridge. They share the files.
"""

import json
import os
import re
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from operators.compiled.cache import cache_home
from tests.support import ROOT, actors_under, epochs_done, islands, models_of, result_of, wait_until

HERE, BEGAN = Path.cwd(), time.monotonic()
ADDRESSES = {"login": "10.99.0.1", "node1": "10.99.0.2", "node2": "10.99.0.3"}
EPOCHS = 30
CONFIG = """
ClusterName=islands
SlurmctldHost=login
AuthInfo=cred_expire=10  # also how long a requeued job waits
StateSaveLocation=/run/slurm
SlurmdSpoolDir=/run/slurm/%n
SlurmdPidFile=/run/slurm/%n.pid
SlurmctldLogFile={here}/slurmctld.log
SlurmdLogFile={here}/%n.log
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2,batch_sched_delay=0
ProctrackType=proctrack/linuxproc  # cgroups would be the real machine's
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=2000
KillWait=5
MailProg=/bin/true
NodeName=node[1-2] CPUs=2 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES
"""
BOOT = """
read until_cabled; hostname {name} && ip link set lo up && ip addr add {address}/24 dev eth0 && ip link set eth0 up &&
slurmd && while true; do sleep 1000; done
"""
NODES = {}


def say(text):
    print(f"[{time.monotonic() - BEGAN:4.0f} s] {text}", flush=True)


def run(command):
    ended = subprocess.run(command, shell=True, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60)
    assert ended.returncode == 0, f"{command}\n{ended.stdout}{ended.stderr}"
    return ended.stdout.strip()


def patiently(condition):
    return wait_until(lambda: time.sleep(0.3) or condition(), 240)


def nudge(process):
    process.resume()
    time.sleep(0.1)
    process.suspend()


@contextmanager
def idling(process):
    """Ray gives up on a driver that stays frozen for minutes."""
    done = threading.Event()

    def keep_alive():
        while not done.wait(5):
            nudge(process)

    (thread := threading.Thread(target=keep_alive)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def boot(name):
    own = ["unshare", "--net", "--mount", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
    node = psutil.Popen([*own, "bash", "-c", BOOT.format(name=name, address=ADDRESSES[name])], stdin=subprocess.PIPE)
    wait_until(node.children)
    run(f"ip link add {name} type veth peer name eth0 netns {node.pid} && ip link set {name} master bridge0 up")
    node.stdin.close()
    return node


def start_slurm():
    for name in [name for name in os.environ if name.startswith(("RAY_", "SLURM_", "SBATCH_"))]:
        del os.environ[name]  # the script must see to Ray's settings itself
    os.environ.update(SLURM_CONF=str(HERE / "slurm.conf"), ISLANDS_CACHE_DIR=str(cache_home()))
    os.environ.update(ISLANDS_HANDOVER_EPOCH="1", RAY_AUTH_MODE="disabled")
    Path("slurm.conf").write_text(CONFIG.format(here=HERE))
    Path("hosts").write_text("127.0.0.1 localhost\n" + "".join(f"{ip} {name}\n" for name, ip in ADDRESSES.items()))
    socket.sethostname("login")
    run("mount --bind hosts /etc/hosts && mount -t tmpfs -o mode=755 none /run && mkdir /run/munge /run/slurm")
    run("ip link add bridge0 type bridge && ip addr add 10.99.0.1/24 dev bridge0 && ip link set bridge0 up")
    assert "default" not in run("ip route")
    run("mungekey --keyfile /run/munge/key")
    run("munged --key-file /run/munge/key --log-file /run/munge/log --seed-file /run/munge/seed && slurmctld")
    NODES.update({name: boot(name) for name in ("node1", "node2")})
    patiently(lambda: run("sinfo --noheader --format '%D %T'") == "2 idle")
    say(f"{run('sinfo --version')} is up")


class Job:
    def __init__(self, options, arguments):
        self.id = run(f"sbatch --parsable {options} '{ROOT}/slurm.sbatch' {arguments}")
        self.scratch = []  # Ray's temporary folders

    def log(self):
        path = Path(f"slurm-{self.id}.out")
        return path.read_text() if path.exists() else ""

    def field(self, name):
        return re.search(rf"\b{name}=(\S*)", run(f"scontrol show job {self.id}"))[1]

    def has_ended(self):
        return self.field("JobState") not in ("PENDING", "RUNNING", "COMPLETING", "REQUEUED")

    def wait_for(self, condition):
        patiently(lambda: condition() or self.has_ended())
        assert condition(), self.log()

    def ends_as(self, state, restarts=0):
        patiently(self.has_ended)
        assert (self.field("JobState"), int(self.field("Restarts"))) == (state, restarts), self.log()
        patiently(lambda: not any(self.processes(node) for node in NODES))
        assert not any(folder.exists() for folder in self.scratch)

    def processes(self, node, words=""):
        found = []
        for process in NODES[node].children(recursive=True):
            with suppress(psutil.Error):
                if process.environ().get("SLURM_JOB_ID") == self.id and words in " ".join(process.cmdline()):
                    found.append(process)
        return found

    def raylets(self):
        return {node: found[0] for node in NODES if (found := self.processes(node, "raylet/raylet "))}

    def driver(self):
        return next((each for each in self.processes("node1", "bin/islands ") if each.name() == "islands"), None)

    def hold_at_work(self, folder, cores):
        """Let the search creep until it has done epochs on all its cores, and leave it frozen: it must not end yet."""
        self.wait_for(self.driver)
        driver, before = self.driver(), epochs_done(folder)
        self.wait_for(lambda: epochs_done(folder) > before)
        patiently(lambda: nudge(driver) or f"on {cores} workers" in self.log().rpartition("slurm.sbatch: islands")[2])
        before = epochs_done(folder)
        patiently(lambda: nudge(driver) or epochs_done(folder) >= before + 2)
        return driver

    def get_warning(self):
        """Bring the time limit so near that Slurm's next check, of one every 30 s, sends the signal."""
        warnings = self.log().count("limit is near")
        run(f"scontrol update JobId={self.id} EndTime=now+120")
        self.wait_for(lambda: self.log().count("limit is near") > warnings)

    def meet_time_limit(self, driver):
        restarts = int(self.field("Restarts"))
        self.get_warning()
        driver.resume()
        warned = time.monotonic()
        self.wait_for(lambda: int(self.field("Restarts")) > restarts)
        run(f"scontrol update JobId={self.id} TimeLimit=30")
        say(f"job {self.id} requeued itself {time.monotonic() - warned:.0f} s after the warning")


def option_of(process, name):
    return next(word.partition("=")[2] for word in process.cmdline() if word.startswith(f"--{name}="))


def check_ray(job, granted):
    raylets = job.raylets()
    assert raylets.keys() == granted.keys()
    for node, raylet in raylets.items():
        assert re.search(r"\bCPU,(\d+)", option_of(raylet, "static_resource_list"))[1] == str(granted[node])
        assert len(raylet.cpu_affinity()) == len(actors_under(raylet.pid)) == granted[node]
        variables = raylet.environ()
        assert variables["RAY_AUTH_MODE"] == "token" and len(variables["RAY_AUTH_TOKEN"]) == 64
        assert not job.processes(node, variables["RAY_AUTH_TOKEN"]) and variables["RAY_AUTH_TOKEN"] not in job.log()
        assert variables["RAY_USAGE_STATS_ENABLED"] == "0" and "//127.0.0.1" in variables["RAY_USAGE_STATS_REPORT_URL"]
        assert Path(variables["HOME"], "ray_bootstrap_config.yaml").exists()
        job.scratch.append(Path(option_of(raylet, "temp_dir")))


def two_time_limits():
    job = Job("--nodes 2 --ntasks 3 --time 30", f"'my run' fit data.csv --target y --epochs {EPOCHS} --no-report")
    job.wait_for(job.driver)
    assert len(job.raylets()) == 2
    for _ in range(2):
        driver = job.hold_at_work("my run", 3)
        check_ray(job, {"node1": 1, "node2": 2})
        job.meet_time_limit(driver)
        assert result_of("my run")["status"] == "interrupted"
    job.ends_as("COMPLETED", restarts=2)
    count = json.loads(Path("my run/config.json").read_text())["config"]["islands"]
    islands(f"fit data.csv --target y --epochs {EPOCHS} --islands {count} --no-report --backend local --out here")
    assert models_of("my run") == models_of("here")
    say("after two time limits, the formulas are those of a local run")


def beside_another_job(scenario):
    """The neighbour's head takes one of node1's CPUs, which leaves one there and two on node2."""
    Path("study.yaml").write_text("data: data.csv\ntarget: y\nepochs: 100000\nreport: false\n")
    neighbour = Job("--nodelist node1", "neighbour run study.yaml")
    driver = neighbour.hold_at_work("neighbour", 1)
    check_ray(neighbour, {"node1": 1})
    actors = actors_under(neighbour.raylets()["node1"].pid)
    with idling(driver):
        scenario()
    driver.resume()
    neighbour.hold_at_work("neighbour", 1)
    assert actors_under(neighbour.raylets()["node1"].pid) == actors, neighbour.log()
    neighbour.get_warning()
    run(f"scancel {neighbour.id}")
    neighbour.ends_as("CANCELLED")
    say("the neighbour was undisturbed, and scancel ended it for good, even as it was about to requeue")


def resume_and_stop_by_hand():
    before = result_of("neighbour")["epochs"]
    job = Job("--nodes 2 --cpus-per-task 2", "neighbour resume --epochs 5000")
    driver = job.hold_at_work("neighbour", 4)
    check_ray(job, {"node1": 2, "node2": 2})
    assert "of 5000" in job.log()
    driver.resume()
    run(f"scancel --batch --signal TERM {job.id}")
    job.ends_as("FAILED")
    result = result_of("neighbour")
    assert job.field("ExitCode") == "143:0" and result["status"] == "interrupted"
    assert result["epochs"] > before and result["models"]
    say("a new job took the cancelled run further, and a gentle stop left its best formula")


def death_before_the_settings():
    Path("early/checkpoints").mkdir(parents=True)  # as a run leaves it that dies at once
    job = Job("--nodelist node1", "early fit data.csv --target y --epochs 2 --no-report")
    job.wait_for(job.raylets)
    run(f"scontrol requeue {job.id}")
    assert not Path("early/config.json").exists()
    job.ends_as("COMPLETED", restarts=1)
    assert result_of("early")["epochs"] == 2
    say("a job that was requeued before it had saved its settings began again")


def failures():
    wrong = Job("--nodelist node1", "wrong fit data.csv --target nothing")
    wrong.ends_as("FAILED")
    assert wrong.field("ExitCode") == "2:0" and "nothing" in wrong.log()

    misused = Job("", "fit data.csv --target y")
    misused.ends_as("FAILED")
    assert "usage:" in misused.log()

    os.mkfifo("endless.yaml")  # never read to its end, so no epoch is done
    idle = Job("--nodelist node1 --time 30", "idle run endless.yaml")
    idle.wait_for(idle.driver)
    run(f"scontrol update JobId={idle.id} EndTime=now+120")
    idle.ends_as("FAILED")
    assert "no time to search" in idle.log()
    say("neither an error nor a start without progress is requeued")


if __name__ == "__main__":
    start_slurm()
    try:
        beside_another_job(two_time_limits)
        resume_and_stop_by_hand()
        death_before_the_settings()
        failures()
    finally:  # the daemons end with the namespace, but jobs have temporary folders to remove
        run("scancel --user root")
        patiently(lambda: not run("squeue --noheader"))
