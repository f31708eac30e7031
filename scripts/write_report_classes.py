"""Writes the module `shoal.reports` from the records of host/commands.

write_report_classes.py FILE
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

from shoal import _core

OPENING = '''"""The typed attributes of reports.

They have the names of the report's keys. Vectors and matrices are NumPy arrays, an undefined number is NaN, and what
does not apply is None.
"""

# Written by scripts/reference, from the records in host/commands.

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._report import Picture, Record, Report
'''
BASES = {"RunReport": "dict[str, Any]", "PortraitReport": "Picture", "BasinsReport": "Picture"}
"""Of the reports that are no plain `Report`."""
COMMAND_LINE_ONLY = "RowsReport"


def classes_of(record: _core.Record, base: str) -> Iterator[str]:
    """Each comes after those that it uses."""
    name, meaning, fields = record
    text = f'\n\nclass {name}({base}):\n    """{meaning}."""\n\n'
    for key, explanation, annotation, inner in fields:
        if inner:
            yield from classes_of(inner, "Record")
        text += f'    {key}: {annotation}\n    """{explanation}."""\n'
    yield text


def module_text() -> str:
    reports = [record for _, record in _core.records() if record[0] != COMMAND_LINE_ONLY]
    classes = [text for record in reports for text in classes_of(record, BASES.get(record[0], "Report"))]
    return OPENING + "".join(dict.fromkeys(classes))


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(module_text(), "utf-8")
