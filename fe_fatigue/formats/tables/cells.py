"""Text or a workbook, cut into rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from fe_fatigue.errors import InputError
from fe_fatigue.formats.tables.numbers import STAMP, looks_numeric
from fe_fatigue.formats.text import MEGABYTE

#: A line's number, and its cells.
Row = tuple[int, list[str]]
_REMARK = re.compile(
    r"\s*($|//|\*\*|```|sep=|[|:+ ]{0,3}[-=_]{3}[-=_|:+ ]{0,2000}$|#(?!N/A|NV|[A-Z/0]+[!?]|#*[,;\t]))"
)
_PLAIN_LINE = re.compile(r"[-+\d.eE\s]*")
_SPACED = re.compile(rf'"[^"]*"|{STAMP.pattern}(?=\s|$)|(?:>=? )?\S+(?:\s[\[(][^\])]{{0,40}}[\])])?')
_QUOTED = re.compile(r'(?m)(?:^|(?<=[,;\t]))"(?:[^"]|""){0,500}"(?=[,;\t]|$)')
#: What a number format only prints or leaves room for.
_LITERAL = re.compile(r'"[^"]*"|[\\_].')
_MOST_UNPACKED = 500 * MEGABYTE


def with_whole_cells(text: str) -> str:
    """A quoted cell may run over several lines. Its row is joined, and blank lines keep the count."""
    if '"' not in text or not any(line.count('"') % 2 for line in text.split("\n")):
        return text
    lines = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\0"), text).split("\n")
    return "\n".join(line.replace("\0", " ") + "\n" * line.count("\0") for line in lines)


def is_remark(line: str) -> bool:
    """A spreadsheet's #N/A or #DIV/0! is a faulty value, and must not pass for a remark."""
    return _REMARK.match(line) is not None


def split_lines(path: Path, lines: list[str], separator: str) -> list[Row]:
    rows = []
    first = next((k for k, line in enumerate(lines) if not is_remark(line)), 0)
    if (
        first
        and lines[first - 1].startswith("#")
        and not re.search(r"[^\W\deE]", STAMP.sub("", lines[first]))
    ):
        # NumPy and gnuplot write the heading as the last remark. One of the wrong width is only a remark.
        marked = split_lines(path, [lines[first - 1].lstrip("# "), lines[first]], separator)
        if (
            len(marked) == 2
            and len(marked[0][1]) == len(marked[1][1])
            and not any(map(looks_numeric, marked[0][1]))
        ):
            rows.append((first, marked[0][1]))
    for number, line in enumerate(lines, start=1):
        if is_remark(line):
            continue
        if separator == " " and _PLAIN_LINE.fullmatch(line):
            cells = line.split()
        elif separator == " ":
            wide = re.split(r"\s{2,}", line.strip())
            cells = _SPACED.findall(line)
            cells = [
                cell.strip('"')
                for cell in (wide if len(wide) > 1 and not any(map(looks_numeric, cells)) else cells)
            ]
        elif separator == "\0" or '"' not in line:
            cells = [cell.strip('"') for cell in line.strip(" ").split(separator)]
        else:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{path}, line {number}: {error}.") from None
        rows.append((number, [cell.strip() for cell in cells]))
    return rows


def separator_of(path: Path, lines: list[str], single_column: bool) -> str:
    """A blank stands for any white space, and NUL for none."""
    content = [
        re.sub(r'"([^"]*)"', lambda m: "0.0" if looks_numeric(m[1]) else "x", STAMP.sub("0.0", line)).strip(
            " "
        )
        for line in lines
        if not is_remark(line)
    ]
    words = [line for line in content if re.search(r"[^\W\deEdD_]", line)]
    data = [line for line in content if re.search(r"\d", line)][-60:]
    data = [line for line in data if line not in words] or data[len(data) // 4 :]
    if not data:
        return ","
    for separator in "\t;|":
        if 2 * sum(separator in line.strip() or separator in line[-1:].strip() for line in data) > len(data):
            return separator
    if all(
        re.fullmatch(r"\S*\d(\s+\S*\d)+", line.strip()) and not re.search(r",\s|\s,", line) for line in data
    ):
        grouped = all(re.fullmatch(r"\S+( \d{3}\S*)+|\S+", line.strip()) for line in data)
        if not (grouped and words and "," in words[-1]):
            return " "
    if not any("," in line for line in data):
        return " " if any(len(re.split("[ \t]+", line.strip())) > 1 for line in data) else "\0"
    if all(looks_numeric(line) and line.count(",") <= 1 for line in data):
        if not all("," in line for line in data):
            return "," if words and "," in words[-1] else "\0"
        if words:
            return "," if "," in words[-1] else "\0"
        if any(re.search(r",0\d", line) for line in data):
            return "\0"
        if single_column and not any("." in line for line in data):
            raise InputError(
                f"{path}: '{data[0]}' may be one number with a decimal comma, or two columns. "
                "Add a header row, or use a decimal point."
            )
    return ","


def _shown(cell: Any) -> str:
    """A workbook's cell as text. An exponent marks the point as a decimal one, as a stored number's is."""
    value = cell.value
    if type(value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format):
        return f"{100 * value:.17e}%"  # it shows 0.5% and holds 0.005, whatever its heading says
    return f"{value:.17e}" if isinstance(value, float) else "" if value is None else str(value).strip()


def spreadsheet_rows(path: Path, data: bytes) -> list[Row]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MOST_UNPACKED:
            raise ValueError(f"it unpacks to more than the limit of {_MOST_UNPACKED // MEGABYTE} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            tables = {
                sheet.title: [(line, list(map(_shown, row))) for line, row in enumerate(sheet.rows, start=1)]
                for sheet in book.worksheets
            }
    except Exception as error:  # a damaged workbook fails in the zip, XML or spreadsheet layer
        raise InputError(
            f"{path}: cannot read this as an .xlsx workbook ({error}). Save it again, or as CSV."
        ) from None
    filled = [
        title
        for title, rows in tables.items()
        if sum(any(map(looks_numeric, cells)) for _, cells in rows) > 1
    ]
    if len(filled) > 1:
        raise InputError(
            f"{path}: several sheets hold numbers ({', '.join(filled)}). Save the one you mean by itself."
        )
    return tables[filled[0]] if filled else next(iter(tables.values()), [])
