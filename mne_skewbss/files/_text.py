"""Find the table in a text file: its encoding, separator, header and comments."""

import csv
import gzip
import io
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ._columns import Table, is_unit, names_markers
from ._errors import NoRecordingError, UnclearError, warn
from ._formats import is_text, wide_encoding
from ._limits import MOST_CHANNELS
from ._numbers import MISSING_WORDS, as_numbers, decimal_marks, is_number, is_stamp

# Enough lines, spread over the file, to tell how it is written.
_SAMPLE_LINES = 400
_LONGEST_PREAMBLE = 2000
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//|```)")
_BLANKS = r"\s+"
# Fewer rows with further cells are accidents, and no column of a slower sensor.
_FEWEST_LONGER_ROWS = 3
# Where cells have slipped, a column jumps by far more than its usual step from row to row.
_SLIPPED_JUMP = 5.0
_RATE = re.compile(
    r"(?i)(?:sampl\w*[ _-]*(?:rate|freq\w*)|\bsampling|\b(?:fs|sfreq|srate)\b|abtast\w+|messrate"
    r"|(?:fréquence|frecuencia|frequenza) d.{1,3}(?:échant|muestr|campion)\w+)"
    r"(?:\s*[(\[](k?hz)[)\]])?[\"'\s:=,;]*(?:eeg_)?(\d+(?:[.,]\d+)?)\s*(khz|ms\b)?"
)


def _decoded(path: Path, encoding: str | None) -> str:
    content = (
        gzip.decompress(path.read_bytes()) if path.suffix.lower() == ".gz" else path.read_bytes()
    )
    if not is_text(content[:4096]):
        raise NoRecordingError("it is not a text file. Export the table as CSV.")
    encoding = encoding or wide_encoding(content[:4096])
    if encoding:
        return content.decode(encoding, "replace").lstrip("\ufeff")
    text = content.decode("utf-8-sig", "surrogateescape")
    stray = set() if text.isascii() else set(re.findall("[\udc80-\udcff]", text))
    if not stray:
        return text
    letters = {char: bytes([ord(char) - 0xDC00]).decode("cp1252", "replace") for char in stray}
    if set(letters.values()) - set("µ°²\xa0"):
        warn(
            f"{path.name} is not UTF-8, and is read as Windows-1252. If its names or markers look "
            "wrong, save it as UTF-8."
        )
    return text.translate(str.maketrans(letters))


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        cells = [line]
    elif separator == _BLANKS:
        cells = re.findall(r'"[^"]*"|[^ \t]+', line)
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().strip("'\"").strip() for cell in cells]


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _one_column_with_commas(sample: list[str], above: str | None, decimal: str | None) -> bool:
    """Tell lines such as ``12,5`` from those of two whole numbers."""
    found = [re.fullmatch(r"([-+−]?\d+)(?:,(\d+))?", line.strip()) for line in sample]
    if sum(map(bool, found)) < 0.95 * len(sample):
        return False
    if decimal or above:
        return decimal == "," if decimal else "," not in str(above)
    pairs = [one.groups("") for one in found if one]
    if any(whole == "-0" or re.match(r"0\d", rest) for whole, rest in pairs):
        return True
    if sum(not rest for _, rest in pairs) > 0.02 * len(pairs):
        return True
    if max(len(rest) for _, rest in pairs) == 1 and len({rest for _, rest in pairs}) > 8:
        raise UnclearError(
            f"a line such as {sample[0].strip()!r} could be one number or two. Give decimal=',' "
            "for one, or decimal='.' for two."
        )
    return False


def _separator(sample: list[str], lines: list[str], decimal: str | None) -> str | None:
    """Return the separator, or None for a single column."""

    def share_of_values(separator: str | None) -> float:
        rows = [_cells(line, separator) for line in sample]
        if separator and sum(len(row) > 1 for row in rows) < len(rows) / 2:
            return 0.0
        cells = [
            re.sub(r"(?<=\d) ?[mnuµμ]?[sV]$", "", cell) for row in rows for cell in row if cell
        ]
        return sum(map(_is_value, cells)) / max(1, len(cells))

    for separator in "\t;|":
        if share_of_values(separator):
            return separator
    words = [line for line in lines[:_LONGEST_PREAMBLE] if re.match(r"\s*\"?[^\W\d]", line)]
    # A lone line of words is a header, where several are the export's details.
    if _one_column_with_commas(sample, words[0] if len(words) == 1 else None, decimal):
        return None
    return max((",", _BLANKS, None), key=share_of_values)


def _counts_up(cells: list[str]) -> bool:
    """Tell a header such as ``time,1,2,3``, whose names are numbers."""
    numbers = [cell for cell in cells if is_number(cell)]
    return len(numbers) > 1 and any(
        numbers == [str(first + step) for step in range(len(numbers))] for first in (0, 1)
    )


def _first_row(lines: list[str], separator: str | None, sample: list[list[str]]) -> int:
    """Return the first line that has values where the rest of the table has them."""
    filled = Counter(index for row in sample for index, cell in enumerate(row) if _is_value(cell))
    columns = sorted(index for index, count in filled.items() if count > len(sample) / 2)
    columns = columns or sorted(filled)
    could_count = sum(map(_counts_up, sample)) > 1
    for number, line in enumerate(lines[:_LONGEST_PREAMBLE]):
        if _COMMENT.match(line):
            continue
        row = _cells(line, separator)
        cells = [row[index] if index < len(row) else "?" for index in columns]
        votes = [_is_value(cell) for cell in cells if cell.lower() not in MISSING_WORDS]
        mostly = 2 * sum(votes) + votes[0] > len(votes) if votes else any(cells)
        # One spoilt cell does not make a header of the line below the header.
        above = _cells(lines[number - 1], separator) if number else []
        if not mostly and any(votes) and len(above) == len(row) and not any(map(_is_value, above)):
            mostly = all(re.search(r"^#|\d\.\d", cell) for cell in cells if not _is_value(cell))
        if mostly and (could_count or not _counts_up(cells)):
            return number
    raise NoRecordingError("it holds no table of numbers.")


def _names_most(cells: list[str], width: int) -> bool:
    """Tell a header that leaves some columns unnamed from a line of details."""
    if len(cells) >= max(2, width - 1):
        return True
    are_names = all(cell and not _is_value(cell) and not re.search("[:=]", cell) for cell in cells)
    return are_names and len(cells) >= max(2, width / 2)


def _header(above: list[str], separator: str | None, width: int) -> tuple[list[str], list[str]]:
    """Return the names and units that stand right above the numbers."""
    names, units = [""] * width, [""] * width
    listed = re.search(r"labels:([^,]+)", "\n".join(above))
    if listed:  # as Emotiv's TestBench has it
        return (listed[1].split() + names)[:width], units
    for line in reversed(above[-3:]):
        bare = _COMMENT.sub("", line, count=1) if _COMMENT.match(line) else line
        cells = _cells(bare, separator)
        if separator == _BLANKS and len(cells) != width:
            with_units = re.findall(r"[^\s(\[]+(?: ?[(\[].*?[)\]])?", bare)
            aligned = re.split(r"\s{2,}|\t", bare.strip())
            cells = next((one for one in (with_units, aligned) if len(one) == width), cells)
        if not re.search(r"[^\W_]", bare):
            continue
        if not any(units) and sum(map(is_unit, cells)) > sum(map(bool, cells)) / 2:
            units = (cells + units)[:width]
            continue
        if width == 1:
            is_header = bare == line and not re.search(r"[,;:=\t]", cells[0])
        else:
            is_header = len(cells) == width or (bare == line and _names_most(cells, width))
            is_header &= separator != _BLANKS or len(cells) <= width  # else it is a sentence
        if is_header and not _RATE.search(bare):
            names = (cells + names)[:width]
        break
    return names, units


def _details(table: Table, above: list[str]) -> None:
    """Take the rate, the unit and a single lead's name from the lines above the table."""
    text = "\n".join(above)
    rate = _RATE.search(text)
    value = float(rate[2].replace(",", ".")) if rate else 0.0
    in_hertz = re.search(r"(?im)^(?!.*(?:filter|pass|notch|line)).*\W(\d+(?:\.\d+)?) ?hertz", text)
    if rate and value:
        rate_unit = (rate[1] or rate[3] or "").lower()
        hertz = 1000 * value if rate_unit == "khz" else value
        table.sfreq = 1000 / value if rate_unit == "ms" else hertz
    elif in_hertz:
        table.sfreq = float(in_hertz[1])
    unit = re.search(r"(?im)\b(?:units?|einheit|unité|unidad)[\"' \t:=,;]+([^\s,;\"']+)", text)
    if unit:
        table.unit = unit[1]
    lead = re.search(r"(?im)^(?:lead|ableitung|dérivation)[,;:\t] *\"?\w+ (I{1,3})\b", text)
    if lead and table.names == [""]:
        table.names = [f"Lead {lead[1]}"]


def _take_empatica_rows(table: Table) -> None:
    """Empatica's files start with a row of the time and a row of the rate."""
    values = table.columns[0]
    if any(table.names) or values.dtype != float or len(values) < 3:
        return
    if values[0] > 1e9 and 0 < values[1] <= 1024 and not (np.abs(values[2:]) > 1e6).any():
        table.sfreq, table.columns = values[1], [column[2:] for column in table.columns]


def _units_in_cells(rows: list[list[str]]) -> dict[int, str]:
    """Return the unit of each column whose cells all end in one, as ``0.5 mV`` does."""
    units = {}
    for index, cells in enumerate(zip(*rows[1:-1])):
        found = [re.fullmatch(r".*\d ?([^\W\d_]+)", cell) for cell in cells]
        endings = {one[1] if one else "" for one in found}
        if len(endings) == 1 and is_unit(*endings):
            units[index] = min(endings)
    return units


def _spread(lines: list[str]) -> list[str]:
    """Return lines from all over the table, which are most of the lines with a digit."""
    picked = lines[len(lines) // 10 :: max(1, len(lines) // _SAMPLE_LINES)]
    return [line for line in picked if re.search(r"\d", line) and not _COMMENT.match(line)]


def _parse(lines: list[str], separator: str | None, width: int, decimal: str) -> Any:
    import pandas as pd

    body = "\n".join(line for line in lines if not _COMMENT.match(line))
    if separator and separator != _BLANKS:
        width = max(width, *(line.count(separator) + 1 for line in lines))
    elif separator:
        width = max(width, *(len(line.split()) for line in lines))
    return pd.read_csv(
        io.BytesIO(body.encode("utf-8", "replace")),
        sep=separator or "\x1f",
        names=range(width),
        decimal="," if decimal == "," != separator else ".",
        skipinitialspace=True,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )


def _column(cells: Any, name: str, decimal: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the values, and the cells that could not be read. Markers may mix codes and words."""
    values, unread = as_numbers(cells, decimal)
    if names_markers(name) and set(cells[unread]) - {name}:
        text = cells.fillna("").astype(str).str.strip().replace(["0", "0.0", name], "")
        return text.to_numpy(object), np.zeros_like(unread)
    return values, unread


def _drop_stray_rows(table: Table, unread: np.ndarray, extra: np.ndarray, name: str) -> None:
    """Drop a repeated header and totals; void rows whose cells may have slipped."""
    numeric = [column for column in table.columns if column.dtype == float]
    has_value = np.any([np.isfinite(column) for column in numeric], 0)
    keep = has_value | (unread < max(1, len(numeric) / 2)) | (len(numeric) == 1)
    sound = np.flatnonzero(has_value & (unread == 0))
    keep[sound[-1] + 1 if len(sound) else 0 :] = False
    for column in numeric:
        column[extra] = np.nan
    count = np.sum(keep & ((unread > 0) | extra))
    if count:
        warn(
            f"{count} row(s) of {name} have text for a number, or too many cells. They are "
            "treated as lost samples."
        )
    table.columns = [column[keep] for column in table.columns]


def _stay_in_place(columns: list[np.ndarray], longer: np.ndarray) -> bool:
    """Tell whether the rows that are longer just go on, and no cell in them has slipped."""
    if longer.sum() < _FEWEST_LONGER_ROWS:
        return False
    for column in columns:
        if column.dtype != float:
            continue
        steps = np.abs(np.diff(column))
        into_longer = steps[longer[1:] & np.isfinite(steps)]
        usual = steps[~longer[1:] & ~longer[:-1] & np.isfinite(steps)]
        if (
            len(into_longer)
            and usual.any()
            and np.median(into_longer) > _SLIPPED_JUMP * usual.mean()
        ):
            return False
    return True


def _take_further_cells(table: Table, further: list[np.ndarray]) -> np.ndarray:
    """Add the columns that only some rows have; return the rows whose cells may have slipped."""
    numeric = [column for column in further if column.dtype == float and np.isfinite(column).any()]
    longer = np.zeros(len(table.columns[0]), bool)
    for column in numeric:
        longer |= np.isfinite(column)
    if not _stay_in_place(table.columns, longer):
        return longer
    table.columns += numeric
    table.names += [""] * len(numeric)
    table.units += [""] * len(numeric)
    return np.zeros_like(longer)


def read_text(path: Path, decimal: str | None = None, encoding: str | None = None) -> Table:
    """Read the columns of a CSV, TSV or other text table."""
    text = _decoded(path, encoding).replace("\0", "").replace("\x1a", "")
    lines = text.replace("\r", "\n").split("\n")
    lines = [line for line in lines if line and not line.isspace()]
    del text
    sample = _spread(lines)
    if not sample:
        raise NoRecordingError("it holds no table of numbers.")
    separator = _separator([line[:2000] for line in sample], lines, decimal)
    if separator == _BLANKS and re.search(r"\d[-/.]\d+ \d\d?:\d", sample[-1]):
        lines = [re.sub(r"(\d[-/.]\d+) (\d\d?:\d)", r"\1T\2", line) for line in lines]
    width = len(_cells(sample[-1], separator))
    if width > max(len(lines), 100) or width > MOST_CHANNELS:  # a row for each channel
        notes = [line for line in lines if len(_cells(line, separator)) < width / 2]
        rows = [_cells(line, separator) for line in lines if line not in notes]
        if len(set(map(len, rows))) > 1:
            raise UnclearError("its rows, taken as channels, differ in length. Export it again.")
        lines = notes + ["\t".join(cells) for cells in zip(*rows)]
        separator = "\t"
    rows = [_cells(line, separator) for line in _spread(lines)]
    in_cells = _units_in_cells(rows)
    if in_cells:
        endings = re.compile(rf"(?<=\d) ?({'|'.join(set(in_cells.values()))})\b")
        lines = [line if _RATE.search(line) else endings.sub("", line) for line in lines]
        rows = [_cells(line, separator) for line in _spread(lines)]
    first = _first_row(lines, separator, rows)
    width = Counter(map(len, rows)).most_common(1)[0][0]
    cells = [cell for row in rows for cell in row]
    decimal = decimal or decimal_marks(cells, separator)
    frame = _parse(lines[first:], separator, width, decimal)
    above = [unicodedata.normalize("NFC", line) for line in lines[:first]]
    if above and separator not in (None, _BLANKS) and not _COMMENT.match(above[-1]):
        width = min(max(width, len(_cells(above[-1], separator))), frame.shape[1])
    names, units = _header(above, separator, width)
    units = [in_cells.get(index, unit) for index, unit in enumerate(units)]
    # R writes no name above its column of row numbers.
    if not names[-1] and any(names) and rows[-1][-1] and re.match(r'"1"', lines[first]):
        names = ["", *names[:-1]]
    columns, unread = zip(*(_column(frame[i], name, decimal) for i, name in enumerate(names)))
    table = Table(names, list(columns), units)
    if not any(column.dtype == float and np.isfinite(column).any() for column in columns):
        raise NoRecordingError("it holds no table of numbers.")
    further = [as_numbers(frame[index], decimal)[0] for index in range(width, frame.shape[1])]
    slipped = _take_further_cells(table, further)
    _drop_stray_rows(table, np.sum(unread, 0), slipped, path.name)
    _details(table, above)
    _take_empatica_rows(table)
    return table
