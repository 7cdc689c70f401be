"""How a result shows itself at a prompt and in a notebook, and hands its tables to pandas."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fe_fatigue.digits import four_digits
from fe_fatigue.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas

#: Named columns, a list of rows, or a CSV file.
Rows = Mapping[str, Any] | Sequence[Mapping[str, Any]] | Path
_MOST_ITEMS, _MOST_ROWS, _MOST_CHARACTERS = 6, 12, 200


def brief(value: Any) -> str:
    """Four digits of a number, and the start of anything long."""
    value = value.model_dump() if hasattr(value, "model_dump") else value
    if isinstance(value, np.ndarray) and value.size > _MOST_ITEMS:
        return f"{value.size:,} values from {brief(value.min())} to {brief(value.max())}"
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, float):
        return four_digits(value)
    if isinstance(value, Mapping):
        text = "{" + ", ".join(f"{key} = {brief(item)}" for key, item in value.items()) + "}"
    elif isinstance(value, list | tuple):
        text = (
            "[" + ", ".join([*map(brief, value[:_MOST_ITEMS]), *["..."] * (len(value) > _MOST_ITEMS)]) + "]"
        )
    else:
        text = "" if value is None else str(value)
    return text if len(text) <= _MOST_CHARACTERS else text[: _MOST_CHARACTERS - 3] + "..."


class Shown:
    """A short repr, an HTML one, and `to_pandas`.

    A subclass names the attributes that are its `facts` and the `columns` of its table, as in
    `class Fit(Shown, facts="slope", columns="stress cycles")`, or overrides `_facts` and `_tables`.
    """

    _fact_names: ClassVar[list[str]]
    _column_names: ClassVar[list[str]]

    def __init_subclass__(cls, facts: str = "", columns: str = "") -> None:
        cls._fact_names, cls._column_names = facts.split(), columns.split()
        # `dataclass` writes its own repr, of every array, unless the class itself has one.
        cls.__repr__ = Shown.__repr__  # type: ignore[method-assign]

    def _facts(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fact_names}

    def _tables(self) -> Mapping[str, Rows]:
        columns = {name: getattr(self, name) for name in self._column_names}
        return {"data": {name: np.ravel(values) for name, values in columns.items() if values is not None}}

    def _preview(self) -> Sequence[Mapping[str, Any]]:
        """Rows to show below the facts in a notebook."""
        return []

    def to_pandas(self, table: str | None = None) -> "pandas.DataFrame":
        """The table of that name, or else the first, as a DataFrame."""
        try:
            import pandas
        except ImportError:
            raise ImportError('to_pandas needs pandas. Run: pip install "fe-fatigue[pandas]"') from None
        tables = self._tables()
        if table is not None and table not in tables:
            raise InputError(f"there is no table '{table}' here. {suggest(table, tables)}")
        rows = tables[table or next(iter(tables))]
        return pandas.read_csv(rows) if isinstance(rows, Path) else pandas.DataFrame(rows)

    def __repr__(self) -> str:
        facts = self._facts()
        width = max(map(len, facts), default=0) + 2
        return "\n".join([type(self).__name__, *(f"  {k:{width}}{brief(v)}" for k, v in facts.items())])

    def _repr_html_(self) -> str:
        def cell(tag: str, value: Any) -> str:
            text = value if isinstance(value, str) else brief(value)
            return f'<{tag} style="text-align: left">{escape(text)}</{tag}>'

        def table(lines: Sequence[str]) -> str:
            return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"

        page = f"<strong>{type(self).__name__}</strong>"
        page += table([cell("th", name) + cell("td", value) for name, value in self._facts().items()])
        if rows := self._preview():
            lines = ["".join(cell("td", row.get(name)) for name in rows[0]) for row in rows[:_MOST_ROWS]]
            page += table(["".join(cell("th", name) for name in rows[0]), *lines])
        if len(rows) > _MOST_ROWS:
            page += f"<p>{len(rows) - _MOST_ROWS:,} more rows; <code>to_pandas()</code> has them all.</p>"
        return f"<div>{page}</div>"
