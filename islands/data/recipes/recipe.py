"""How a model's inputs are made from a raw file. The model file stores it."""

from collections.abc import Iterable

from islands.config.tables import Derivation
from islands.data.files.table import Site
from islands.data.recipes import sun
from operators.expressions.parsing import names_in

FILE = "file"  # the column that tells several files' rows apart


class Recipe(Derivation):
    """The settings, and what the training files showed of themselves."""

    clock: list[str] = []  # the columns that give the time
    step: float | None = None  # between rows, in seconds
    sites: dict[str, Site] = {}  # by file
    sources: dict[str, list[str]] = {}  # the file's columns that each derived one needs

    @property
    def time_column(self) -> str:
        return self.date or ",".join(self.clock)

    def site_of(self, label: str | None) -> Site:
        """For a table that does not give its own."""
        return next(iter(self.sites.values())) if len(self.sites) == 1 else self.sites.get(label or "", Site())

    def lines(self, wanted: Iterable[str]) -> list[str]:
        """In words, as far as these columns need it."""
        needed = set(wanted)
        for _ in self.derive:
            needed |= {name.strip("`") for own in needed & {*self.derive} for name in names_in(self.derive[own])}
        lines = [f"{name} = {text}" for name, text in self.derive.items() if name in needed and name != text]
        if self.resample:
            lines.append(f"Rows are periods of {self.resample}, and a column is its mean over one.")
        if shining := [
            name for name in sun.NAMES if name in needed and not any(name in own for own in self.sources.values())
        ]:
            places = filter(None, (self.location or site.location for site in self.sites.values()))
            at = "; ".join(dict.fromkeys(f"{latitude:g}, {longitude:g}" for latitude, longitude in places))
            lines += [f"{', '.join(shining)}: of the sun at {at}"] if at else []
        return lines
