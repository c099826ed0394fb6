"""A solution as tables for a notebook. Every text passes through `escape` in `_table` or `message`."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

import numpy as np

from ._labels import Labelled
from ._records import Stage

MAX_NAMES = 12
"""The most variables, shown values or constraints that a table lists."""
MAX_ENTRIES = 10
"""An array with more entries is abridged."""
FIRST_ENTRIES = 4
"""How many entries an abridged array keeps at its start, beside its last."""


def stages(stages: list[Stage]) -> str:
    """A row for each stage."""
    rows = ([it.name or "objective", it.objective, it.status, it.iterations] for it in stages)
    return _table(["stage", "value", "status", "iterations"], rows)


def results(heading: str, **columns: dict[str, Labelled]) -> str:
    """A row for each entry of each name, or nothing if there are none. All columns have the same names."""
    first = next(iter(columns.values()))
    rows: list[list[object]] = []
    for name, labelled in islice(first.items(), MAX_NAMES):
        keys, size = labelled.keys(), np.size(labelled.value)
        for offset in range(size) if size <= MAX_ENTRIES else [*range(FIRST_ENTRIES), size - 1]:
            if size > MAX_ENTRIES and offset == size - 1:
                rows.append([f"… {size - FIRST_ENTRIES - 1} more"])
            place = np.unravel_index(offset, np.shape(labelled.value))
            labels = ", ".join(str(key[at]) for axis, at in zip(keys, place, strict=True) for key in axis)
            values = (np.asarray(column[name].value)[place] for column in columns.values())
            rows.append([f"{name}[{labels}]" if keys else name, *values])
    if len(first) > MAX_NAMES:
        rows.append([f"… {len(first) - MAX_NAMES} more"])
    return _table([heading, *columns], rows) if rows else ""


def message(text: str) -> str:
    """A diagnostic, with its layout kept."""
    return f"<pre>{escape(text)}</pre>"


def _table(headings: list[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "\n".join(line("td", row) for row in rows)
    # These classes keep MathJax from reading a `$` in a label as a formula.
    start = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{start}\n<thead>{line('th', headings)}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
