"""`islands models`: the catalogue in the terminal."""

import json
from collections.abc import Sequence

from islands.catalogue.entries import PublishedModel, catalogue, key_of
from islands.catalogue.listing import limits_in_words, matching, quantity_in_words, record_of
from islands.cli.display import say, show_table
from islands.errors import IslandsError, suggestion
from islands.published.asking import read_catalogues

_MOST_IN_FULL = 3


def _show_in_full(model: PublishedModel) -> None:
    entry = model.entry
    say(f"{model.name} ({model.field}): --model {key_of(model.name)}", "bold")
    say(
        f"{quantity_in_words(model.quantities[entry.gives])}{', with --dynamic:' if model.is_dynamic else ' ='} "
        f"{entry.formula}"
    )
    rows = [[role, quantity_in_words(model.quantities[name]), "input"] for role, name in entry.roles.items()]
    for name, own in entry.constants.items():
        meaning = " ".join(filter(None, [own.meaning, own.unit and f"({own.unit})"]))
        rows.append([name, meaning, ", ".join(filter(None, [f"typically {own.value:g}", limits_in_words(name, own)]))])
    show_table(["symbol", "meaning", ""], rows, text_columns=(0, 1, 2))
    say(f"Source: {entry.source}")
    say()


def show_catalogue(word: str | None, files: Sequence[str], as_json: bool) -> None:
    every = catalogue(read_catalogues(files), with_dynamic=True)
    models = matching(every, word)
    if as_json:
        print(json.dumps(list(map(record_of, models)), indent=1))
    elif not models:
        known = (name for model in every for name in (model.field, *model.keywords, key_of(model.name)))
        raise IslandsError(f"no published model mentions {word!r}. {suggestion(str(word), known)}")
    elif len(models) <= _MOST_IN_FULL:
        for model in models:
            _show_in_full(model)
    else:
        rows = [[key_of(model.name), model.field, model.entry.formula, model.entry.source] for model in models]
        show_table(["name", "field", "formula", "source"], rows, text_columns=range(4))
