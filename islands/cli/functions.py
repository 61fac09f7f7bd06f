"""What `--derive help` prints."""

from islands.cli.display import say
from islands.data.columns import DATE_PARTS
from islands.data.recipes import sun
from islands.data.recipes.periods import SUMMARIES
from operators.expressions.parsing import CALLS

_ROWS = [
    ("+ - * / **, pi", "Arithmetic. A column whose name has spaces or signs goes in `backticks`."),
    (", ".join(sorted(CALLS)), "Functions of a row's values."),
    ("G > 50 and site = 'roof'", "1 where the condition holds, and 0 elsewhere."),
    ("where(G > 50, P/G, 0)", "The second value where the condition holds, and the third elsewhere."),
    ("lag(x, 30min), lead(x, 2)", "The value so long, or so many rows, before or after."),
    ("diff(x, 1h)", "x less its lag."),
    ("moving_mean(x, 1h)", "The mean over a window that ends with the row."),
    ("exponential_mean(x, 20min)", "A first-order lag with that time constant."),
    ("cumsum(x)", "The total from the first row on."),
    (", ".join(f"{name}(x)" for name in SUMMARIES), "With --resample: over each period."),
    (", ".join(f"{name}(time)" for name in DATE_PARTS), "Parts of a date."),
    (", ".join(sun.NAMES), "Columns of the sun. They need dates, and --location if the file names no site."),
    (", ".join(f"{name}(tilt, azimuth)" for name in sun.INCIDENCE), "The sun's angle to a plane's normal, in degrees."),
]


def show_functions() -> None:
    say("--derive 'NAME = EXPRESSION' adds a column. An expression may use:")
    say()
    for names, meaning in _ROWS:
        say(f"  {names}", "bold")
        say(f"      {meaning}")
