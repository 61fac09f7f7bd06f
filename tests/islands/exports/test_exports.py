import ctypes
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import sympy

from islands.data.routing import Routing
from islands.data.symbols import symbols_for
from islands.exports import code, typesetting
from islands.models.model import Formula, Model
from islands.models.model_file import ModelFile
from operators.expressions import reference, symbolic
from operators.expressions.parsing import parse
from operators.expressions.primitives import BY_OPCODE
from operators.expressions.printing import to_text
from tests.support import random_tree

RNG = np.random.default_rng(0)
FEATURES = ["I", 'double */ "%$\\x{ (°C)', "=end"]
SYMBOLS = symbols_for(FEATURES)
GROUPS = ['it\'s "wet"\\', "süd??/"]
TABLE = pd.DataFrame(RNG.uniform(0.2, 0.9, (12, 3)) * [1, -1, 1], columns=FEATURES)
TABLE = TABLE.assign(site=GROUPS * 6, day=pd.date_range("2023-01-05", periods=12, freq="29D"))
INPUTS = TABLE[FEATURES].to_numpy().T


def model_of(text, target, group=None, lines=()):
    metrics = {"train": {"rmse": 1.5e-7}, "test": {}}
    formula = Formula(size=1, formula=text, variables=dict(zip(SYMBOLS, FEATURES)), lines=lines, metrics=metrics)
    return Model(target=target, group=group, front=[formula], choice=0, ranges=dict.fromkeys(FEATURES, (-1, 1)))


def random_models():
    """Formulas over every primitive, and the traps of each language."""
    a, b, c = SYMBOLS
    texts, covered = (
        [
            f"-{a}**2",
            f"{a}**(1/3) + 1/2",
            f"{a}**{c}**2",
            f"(-{b})**-2",
            f"{a} - ({b} - {c})/({a}*{c})",
            "2.5e-07",
            f"pi*{a}",
            f"Max(sqrt({b} + 0.5), 0.1) + Min(1, log({b} + 0.7)) + Abs(sqrt({c} - 0.3))",
            f"2*where({b} > -0.5, sqrt({b} + 0.5), where({a} <= {c}, 1, -{c}))**2 - -0.3*{a}",
        ],
        set(),
    )
    while len(covered) < len(BY_OPCODE) or len(texts) < 60:
        nodes = random_tree(RNG, levels=3)
        if all(np.all((np.abs(value) < 1e3) & (value != 0)) for value in reference.node_values(nodes, INPUTS)):
            texts.append(to_text(symbolic.to_sympy(symbolic.simplify(nodes), sympy.symbols(SYMBOLS))))
            np.testing.assert_allclose(
                reference.evaluate(parse(texts[-1], SYMBOLS), INPUTS), reference.evaluate(nodes, INPUTS), 1e-7, 1e-9
            )
            covered |= set(nodes["op"].tolist()) & BY_OPCODE.keys()
    return ModelFile(models=[model_of(text, f"y{number}") for number, text in enumerate(texts)])


def routed_models():
    routing, (a, b, c) = Routing(group="site", date="day", season_starts=["03-04", "09-01"]), SYMBOLS
    labels = [f"{group}, {season}" for group in GROUPS for season in routing.seasons]
    lines = [[("z1", f"{a}*{b} + {number}"), ("y", f"z1**2 - z1*{c}")] for number in range(4)]
    return ModelFile(routing=routing, models=[model_of("0", "y_%", label, own) for label, own in zip(labels, lines)])


def written(language, models):
    return "\n".join(code.WRITERS[language](code.Export(models.models, models.routing))) + "\n"


def function_names(models):
    return [f"predict_{name}" for name in code.Export(models.models, models.routing).targets.values()]


def in_python(models):
    Path("exported.py").write_text(written("python", models))
    exec(compile(Path("exported.py").read_text(), "exported.py", "exec"), space := {})
    extra = (TABLE.site, TABLE.day.dt.month, TABLE.day.dt.day) if models.routing.group else ()
    return [space[name](*INPUTS, *extra) for name in function_names(models)]


def in_c(models):
    Path("exported.c").write_text(written("c", models))
    subprocess.run(
        "gcc -std=c99 -pedantic -Wall -Werror -shared -fPIC exported.c -o exported.so -lm".split(), check=True
    )
    library, results = ctypes.CDLL(str(Path("exported.so").absolute())), []
    for name in function_names(models):
        (function := getattr(library, name)).restype = ctypes.c_double
        extras = [
            (site.encode(), day.month, day.day) if models.routing.group else ()
            for site, day in zip(TABLE.site, TABLE.day)
        ]
        results.append([function(*map(ctypes.c_double, row), *extra) for row, extra in zip(INPUTS.T, extras)])
    return results


def in_octave(models):
    names = function_names(models)
    Path(f"{names[0]}.m").write_text(written("matlab", models))
    arguments = [str(row.tolist()) for row in INPUTS]
    if models.routing.group:
        arguments += ["{" + ",".join("'" + site.replace("'", "''") + "'" for site in TABLE.site) + "}"]
        arguments += [str(TABLE.day.dt.month.tolist()), str(TABLE.day.dt.day.tolist())]
    Path("check.m").write_text(
        f"r = cell(1, {len(names)}); [r{{:}}] = {names[0]}({', '.join(arguments)}); printf('%.17g ', [r{{:}}]);"
    )
    output = subprocess.run(
        ["octave", "--no-gui", "--norc", "check.m"], capture_output=True, text=True, check=True
    ).stdout
    return np.array(output.split(), float).reshape(len(names), -1)


def in_libreoffice(models):
    from openpyxl.formula.translate import Translator

    headings, formulas = (line.split("\t") for line in written("excel", models).splitlines())
    assert not any(heading.startswith("=") for heading in headings)
    book, width = openpyxl.Workbook(), formulas.count("")
    book.active.append(headings)
    for number, row in enumerate(TABLE.itertuples(index=False), 2):
        book.active.append(
            [*row[:width], *(Translator(formula, "A2").translate_formula(f"A{number}") for formula in formulas[width:])]
        )
    book.save("exported.xlsx")
    convert = [
        "soffice",
        f"-env:UserInstallation={Path('profile').absolute().as_uri()}",
        "--headless",
        "--convert-to",
        "xlsx",
    ]
    subprocess.run([*convert, "--outdir", "calculated", "exported.xlsx"], check=True, capture_output=True)
    return pd.read_excel("calculated/exported.xlsx", engine="openpyxl").iloc[:, width:].to_numpy(float).T


def needing(program, run):
    return pytest.param(run, marks=pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}"), id=program)


@pytest.mark.parametrize("models", [random_models(), routed_models()], ids=["random", "routed"])
@pytest.mark.parametrize(
    "run", [in_python, needing("gcc", in_c), needing("octave", in_octave), needing("soffice", in_libreoffice)]
)
def test_exports_run_and_agree_with_predict(run, models, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expected = models.predict(TABLE).to_numpy().T
    assert np.isfinite(expected).any(axis=1).all()
    np.testing.assert_allclose(np.array(run(models), float), expected, 1e-9, 1e-12)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(tmp_path):
    models = [*random_models().models, *routed_models().models, model_of("1.5", "η 温度 \\input{x} ą_^~[é]")]
    body = [line for front in (False, True) for line in typesetting.latex_document_part(models, front)]
    (tmp_path / "paper.tex").write_text(
        "\n".join([r"\documentclass{article}\usepackage{amsmath}\begin{document}", *body, r"\end{document}"])
    )
    ended = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, capture_output=True, text=True, errors="replace"
    )
    assert ended.returncode == 0, ended.stdout[-1500:]


def test_latex_reads_like_a_paper():
    assert (
        typesetting.latex(sympy.sympify("2.5e-7*T_amb*log(eta)"))
        == r"2.5 \cdot 10^{-7}\,T_{\mathrm{amb}}\,\ln{\left(\eta \right)}"
    )


@pytest.mark.parametrize(
    ("number", "typeset"),
    [(1.407e8, r"1.407 \cdot 10^{8}"), (1987.0, "1987"), (299792458.0, "299792458"), (0.1 + 0.2, "0.3")],
)
def test_a_typeset_number_has_no_row_of_zeros(number, typeset):
    assert typesetting.latex(sympy.Float(number)) == typeset
