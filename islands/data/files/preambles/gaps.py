"""The numbers that the lines above a table declare to be gaps."""

import re

from islands.data.files.gap_codes import looks_like_code
from islands.data.files.preambles.lines import NUMBER, Lines, as_number
from islands.data.files.preambles.site import is_tmy3

_GAP = r"(?:missing|no[ _-]?(?:data|value)|fill[ _]?value|\bgaps?\b|not available|invalid|fehlwert|fehlend)"
_CODE = rf"(?<![\w./-])(?P<code>{NUMBER})(?!\w|[./-]\d|\s?%)"
_NAMES_A_CODE = r"(?i)code|flag|indicator|mark|value for|fill[ _]?value|no_?data_value|missing_value"
_DECLARATIONS = (
    rf"(?i){_GAP}[^\d]*?{_CODE}",
    rf"(?i){_CODE}\"?\s*(?:[=:]|is|means|marks|indicates|denotes|represents|for)\s+(?:an? )?{_GAP}",
    rf"(?i){_CODE}\s*=\s*{_GAP}",
)
_UNLIMITED_IN_TMY3 = {"CeilHgt (m)": [77777.0, 88888.0], "Hvis (m)": [7777.0]}


def _codes_in(text: str) -> list[float]:
    """`Missing values: 12` is a count. A code is negative, or looks like one."""
    found = (as_number(match["code"]) for pattern in _DECLARATIONS for match in re.finditer(pattern, text))
    is_named = re.search(_NAMES_A_CODE, text)
    return [code for code in found if code < 0 or (looks_like_code(code) and (code > 99 or is_named))]


def declared_codes(lines: Lines, names: list[str]) -> dict[str, list[float]]:
    """By column. A line that begins with a column's name speaks of that column alone."""
    if is_tmy3(names):
        return {name: [-9900.0, *_UNLIMITED_IN_TMY3.get(name, [])] for name in names}
    codes: dict[str, list[float]] = {name: [] for name in names}
    for text, row in zip(lines.texts, lines.rows):
        if found := _codes_in(text):
            if len(row) == len(names) > 2 and all(re.fullmatch(f"(?:{NUMBER})?", cell) for cell in row[1:]):
                for name, cell in zip(names[1:], row[1:]):  # each above its own column
                    codes[name] += [as_number(cell)] if cell else []
                continue
            subject = re.split(r"[\s:=]", text, maxsplit=1)[0]
            for name in [subject] if subject in codes else names:
                codes[name] += found
    return codes
