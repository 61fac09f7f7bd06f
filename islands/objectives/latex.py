"""An objective's equations and tables as LaTeX. They need the amsmath package."""

from islands.exports.typesetting import align, constants_table, escaped, tabular
from islands.models.model_file import ModelFile
from islands.objectives.interface import Objective, Table
from operators.expressions.text import printable

_WIDEST_CELL = 45  # characters, beyond which a column wraps


def latex_table(table: Table) -> list[str]:
    def layout(column: int) -> str:
        if max((len(row[column]) for row in table.rows), default=0) > _WIDEST_CELL:
            return r"p{0.5\linewidth}"
        return "l" if column in table.text_columns else "r"

    columns = "".join(map(layout, range(len(table.headings))))
    return tabular(columns, [*map(escaped, table.headings)], ([*map(escaped, row)] for row in table.rows))


def document_part(objective: Objective, models: ModelFile, front: bool) -> list[str]:
    text = [f"% {printable(line)}" for line in models.recipe_lines()]
    for model, account in zip(models.models, objective.accounts(models)):
        text += [f"For {escaped(model.group)}:"] if model.group is not None else []
        if front:
            text += latex_table(account.tables[-1])
        else:
            text += [*align(objective.typeset(model)), *(f"% {printable(note)}" for note in account.notes), ""]
            text += constants_table(model.chosen)
    return text
