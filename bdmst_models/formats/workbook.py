"""A sheet of an xlsx workbook as CSV text, through pandas."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from importlib.util import find_spec

from ..errors import InputError
from .decoding import MAX_LINES, check_unpacked
from .source import refusing

MAX_CELLS = 20_000_000  #: between A1 and a sheet's last row and column; pandas fills them all

_CELL = re.compile(rb"""<(?:\w+:)?(?:c|row)\s(?:[^>]*?\s)?r\s*=\s*["']\$?([A-Za-z]*)\$?([^"']*)""")
_NO_VALUE = re.compile(rb"</f>\s*(<v\s*/>|<v>\s*</v>|</c>)")


def sheets(data: bytes) -> list[str]:
    """The text of each sheet that is not empty."""
    if b"PK\x05\x06" not in data:  # the record that ends every archive
        raise InputError("the zip archive or workbook is truncated or damaged: save it as CSV")
    with refusing("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise InputError("the file is a zip archive: unpack it, or save it as CSV")
        # zipfile gives no more than the sizes that an archive declares.
        check_unpacked(sum(part.file_size for part in archive.infolist()), len(data))
        cells = sum(_cells(archive.read(part)) for part in archive.infolist())
    if cells > MAX_CELLS:
        raise InputError(f"the sheets span {cells:,} cells, over the limit of {MAX_CELLS:,}")
    if find_spec("openpyxl") is None:
        raise InputError(
            "a workbook needs the extra xlsx: pip install 'bdmst[xlsx]', or save it as CSV"
        )
    import pandas as pd

    with refusing("xlsx"):
        frames = pd.read_excel(
            io.BytesIO(data), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    texts = []
    for frame in frames.values():
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(frame.to_numpy().tolist())
        texts += [text.getvalue()] * bool(frame.size)
    if not texts:
        raise InputError("the workbook is empty")
    return texts


def _cells(part: bytes) -> int:
    """The cells that a part of the archive spans. Refuses one that cannot be read safely."""
    part = part.replace(b"\0", b"")  # so that UTF-16 is seen through
    if b"<!ENTITY" in part:
        raise InputError("XML entities are not accepted")
    if _NO_VALUE.search(part):
        raise InputError("a formula has no stored value: open the workbook and save it again")
    rows = columns = 0
    for letters, digits in (match.groups() for match in _CELL.finditer(part)):
        column = 0
        for letter in letters.upper():
            column = 26 * column + letter - ord("A") + 1
        rows, columns = max(rows, int(digits)), max(columns, column)
    if rows > MAX_LINES:
        raise InputError(f"a sheet has {rows:,} rows, over the limit of {MAX_LINES:,}")
    return rows * columns
