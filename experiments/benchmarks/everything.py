"""Run every benchmark that the manual quotes, one after another. A second call goes on where the first one stopped."""

import subprocess
import sys
import time
from pathlib import Path

import click

_OWN_DATA = Path(__file__).parent.parent / "data"
_POOL = "--jobs 2 --seeds 301,302"
# Each has the path that it needs in the data folder, if any, and its command.
STEPS = {
    "workers": ("", "scaling workers"),
    "simulation": ("", "cluster simulation"),
    "budgets": ("", "cluster budgets"),
    "actors": ("", "cluster actors"),
    "field": ("field", f"accuracy field DATA --methods islands {_POOL},303 --out ROWS"),
    "tables": ("tables", f"accuracy tables DATA --methods islands,accurate,operon,ridge {_POOL},303 --out ROWS"),
    "classes": ("classes", f"classes DATA {_POOL},303"),
    "fitness-workers": ("", "own_fitness workers"),
    "fitness": ("", "own_fitness deap --seeds 301,302,303,304,305"),
    "series": ("dynamic", f"dynamics series DATA {_POOL},303"),
    "systems": ("", f"dynamics systems {_POOL},303"),
    "lengths": ("", "dynamics lengths"),
    "archipelagos": ("tables", f"archipelagos DATA {_POOL},303,304,305 --out ROWS"),
    "own-laws": ("", f"accuracy laws OWN --methods islands {_POOL} --out ROWS"),
    "realistic-laws": (
        "realistic_laws.csv",
        f"accuracy laws DATA --laws realistic_laws.csv --methods islands {_POOL} --out ROWS",
    ),
    "noisy-laws": (
        "realistic_laws.csv",
        f"accuracy noisy-laws DATA --laws realistic_laws.csv --methods islands {_POOL} --out ROWS",
    ),
    "intervals": ("field", f"intervals DATA {_POOL}"),
    "studies": ("", "studies --seeds 3 --jobs 2"),
    "forms": ("", "forms"),
    "throughput": ("", "throughput"),
    "generations": ("", "generations"),
    "large-tables": ("", "scaling tables"),
    "kills": ("", "endurance"),
}


def _run(name: str, data: Path, out: Path) -> bool:
    """Its output gets its final name only when it is complete."""
    paths = {"DATA": data, "OWN": _OWN_DATA, "ROWS": out / f"{name}.csv"}
    module, *arguments = (str(paths.get(word, word)) for word in STEPS[name][1].split())
    partial, began = out / f"{name}.partial", time.monotonic()
    with partial.open("w") as printed, (out / f"{name}.log").open("w") as log:
        command = [sys.executable, "-u", "-m", f"experiments.benchmarks.{module}", *arguments]
        if subprocess.run(command, stdout=printed, stderr=log, check=False).returncode:
            click.echo(f"{name} failed: see {log.name}")
            return False
    click.echo(f"{partial.replace(out / f'{name}.txt')} took {(time.monotonic() - began) / 60:.1f} minutes")
    return True


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(STEPS)))
@click.option("--data", type=Path, default="benchmark-data", help="The folder that docs/benchmarks.md describes.")
@click.option("--out", type=Path, default="build/benchmarks", help="Gets NAME.txt for each. Delete one to repeat it.")
def main(names: tuple[str, ...], data: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    has_failed = False
    for name in (name for name in names or STEPS if not (out / f"{name}.txt").exists()):
        if (needed := STEPS[name][0]) and not (data / needed).exists():
            click.echo(f"{name} is skipped: it needs {data / needed}. docs/benchmarks.md says where to get that.")
        else:
            has_failed |= not _run(name, data, out)
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
