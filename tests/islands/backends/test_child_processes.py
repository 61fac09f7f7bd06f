import subprocess
import sys

import psutil

from islands.backends.child_processes import shielded_from_ctrl_c
from islands.tracking.mirror_process import _Load
from tests.support import wait_until


def helper(script):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return psutil.Popen([sys.executable, "-c", script], **pipes, **shielded_from_ctrl_c())


def test_a_helper_gets_whole_lines_until_its_input_closes():
    process = helper(
        "from islands.backends.child_processes import *\nfor line in input_lines(): print(line, flush=True)"
    )
    process.stdin.write(b"one\n\ntw")
    process.stdin.flush()
    assert process.stdout.readline().strip() == b"b'one'"
    assert process.stdout.readline().strip() == b"b''"
    assert process.communicate(b"o\n")[0].strip() == b"b'two'" and process.returncode == 0


def test_processor_time_tells_computing_from_waiting():
    process, load = helper("import sys, time\nwhile time.process_time() < 0.5: pass\nsys.stdin.read()"), _Load()
    assert load.is_busy(process)
    wait_until(lambda: not load.is_busy(process))
    assert sum(sum(each.cpu_times()[:2]) for each in (process, *process.children())) > 0.4
    process.communicate()
