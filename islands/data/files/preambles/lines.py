"""The lines above a table, and the values that they give to names."""

import re
from collections.abc import Iterator

from islands.data.files.splitting import Row

NUMBER = r"[+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?"
_QUALIFIER = r"(?P<qualifier>(?:\s?[(\[][^)\]]*[)\]])*)"


class Lines:
    def __init__(self, rows: list[Row]) -> None:
        self.rows = [[cell.strip().removesuffix("e0").replace("−", "-") for cell in row[:100]] for row in rows]
        self.texts = [" ".join(filter(None, row))[:1000].lstrip("#; ") for row in self.rows]

    def search(self, pattern: str) -> re.Match[str] | None:
        """The first match in a line, in either case."""
        return next(filter(None, (re.search(pattern, text, re.IGNORECASE) for text in self.texts)), None)

    def _cells(self, number: int) -> Row:
        """A small table in a comment is set out with spaces, whatever the file's delimiter."""
        row = self.rows[number] if number < len(self.rows) else []
        return self.texts[number].split() if sum(map(bool, row)) == 1 else row

    def _below(self, number: int, place: int) -> str:
        return "".join(self._cells(number + 1)[place : place + 1])

    def values(self, name: str) -> Iterator[tuple[str, str]]:
        """What follows a name in its line, or stands below it; and before that, what the name has in brackets.

        A name over several numbers, as in a list of stations, has no one value.
        """
        label = rf"(?i)(?<![^\W_])(?:{name})\.?{_QUALIFIER}(?![^\W_])\s*[:=]?\s*"
        for number, text in enumerate(self.texts):
            for place, cell in enumerate(cells := self._cells(number)):
                heading = re.fullmatch(rf"(?i)[#\s]*(?:(?:site|station)[ _])?{label[4:]}", cell)
                is_heading = len(cells) > 1 and not any(re.fullmatch(NUMBER, other) for other in cells)
                if heading and is_heading and len(self._cells(number + 1)) > 1:
                    is_list = len(self._cells(number + 2)) >= len(cells) - 1 and all(
                        re.fullmatch(NUMBER, self._below(row, place)) for row in (number, number + 1)
                    )
                    if not is_list and any(re.fullmatch(NUMBER, other) for other in self._cells(number + 1)):
                        yield heading["qualifier"], self._below(number, place)
            for beside in re.finditer(label, text):
                yield beside["qualifier"], text[beside.end() :]


def as_number(text: str) -> float:
    return float(text.replace(",", "."))
