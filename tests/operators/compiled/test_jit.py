import shutil

from operators.compiled import jit
from tests.support import ROOT


def test_the_cache_key_covers_every_kernel_and_what_it_builds_on(tmp_path):
    covered = {str(path.relative_to(ROOT)) for path in jit.kernel_sources(ROOT)}
    assert {unit.function.__module__.replace(".", "/") + ".py" for unit in jit._exported} <= covered
    assert {"operators/expressions/primitives.py", "operators/compiled/vector_maths.py"} <= covered
    assert "operators/expressions/symbolic.py" not in covered
    shutil.copytree(ROOT / "operators", tmp_path / "operators")
    (deep := tmp_path / "operators/a/b/new.py").parent.mkdir(parents=True)
    deep.write_text("from operators.compiled.jit import kernel\n")
    assert deep in jit.kernel_sources(tmp_path)
