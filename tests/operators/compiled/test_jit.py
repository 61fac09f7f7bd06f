import os
import shutil
import subprocess
import sys

from operators.compiled import cache, jit
from tests.support import ROOT


def test_the_cache_key_covers_every_kernel_and_what_it_builds_on(tmp_path):
    covered = {path.relative_to(ROOT).as_posix() for path in cache.kernel_sources(ROOT)}
    assert {unit.function.__module__.replace(".", "/") + ".py" for unit in jit._exported} <= covered
    assert {"operators/expressions/primitives.py", "operators/compiled/vector_maths.py"} <= covered
    assert "operators/expressions/symbolic.py" not in covered
    shutil.copytree(ROOT / "operators", tmp_path / "operators")
    (deep := tmp_path / "operators/a/b/new.py").parent.mkdir(parents=True)
    deep.write_text("from operators.compiled.jit import kernel\n")
    assert deep in cache.kernel_sources(tmp_path)


def test_an_unwritable_cache_is_named_and_leaves_nothing_behind(tmp_path):
    (tmp_path / "small.py").write_text("""
from numba import int64
from islands.backends.opening import _announce_compilation
from operators.compiled import cache, jit

jit._exported.clear()

@jit.exported(int64, int64)
def twice(number):
    return 2 * number

jit.load_kernels(_announce_compilation)
assert twice(4) == 8 and list(cache.cache_folder().rglob("*.nbc"))
""")
    (temporary := tmp_path / "temporary").mkdir()
    home = tmp_path / "small.py/cache"
    environment = os.environ | {"ISLANDS_CACHE_DIR": str(home), "TMPDIR": str(temporary)}
    ended = subprocess.run([sys.executable, tmp_path / "small.py"], env=environment, capture_output=True, text=True)
    assert ended.returncode == 0 and "in every run, since" in ended.stderr and str(home) in ended.stderr
    assert not list(temporary.iterdir())
