"""A file as rows of text cells, however it was saved. The one place that decodes and splits."""

import abc
import codecs
import collections
import csv
import functools
import io
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sumo_ctm_control.detectors.options import ReadOptions
from sumo_ctm_control.detectors.sources import Source, UnknownFormatError
from sumo_ctm_control.errors import InputError
from sumo_ctm_control.files import sniff_encoding

HEAD_ROWS = 200
_HEAD_BYTES = 1 << 17
_BLOCK_BYTES = 1 << 23
_DELIMITERS = "\t;,|"
_PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a\x00"
# Spreadsheets keep an id as text with ="717" or '717, and turn it into a number as 717.0.
_DRESSED_LABEL = r"""^(?:="(.*)"|'(.*)|(\d+)[.,]0+|"(.*)")$"""

Keep = Mapping[int, Collection[str]]
"""By column number, the labels that a row must have to be read."""


class Sheet(abc.ABC):
    head: list[list[str]]
    """The first rows, trimmed, from which the format is told."""
    delimiter: str | None = None
    date_order: str | None = None
    """Either "dmy" or "mdy", once a column of dates has proved it."""
    description = ""
    """The text of a workbook's other sheets."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source = source
        self.options = options
        self.notes: list[str] = []

    def note(self, text: str) -> None:
        """Tell the user of something that was assumed or left out."""
        if text not in self.notes:
            self.notes.append(text)

    def error(self, cause: str, line: object = None) -> InputError:
        return InputError(f"{self.source.name}: {f'line {line}: ' if line else ''}{cause}")

    def chunks(
        self,
        columns: Sequence[int],
        *,
        start_row: int,
        header_width: int | None = None,
        keep: Keep | None = None,
    ) -> Iterator[pd.DataFrame]:
        """Trimmed cells under their column numbers, indexed by line. Empty rows are dropped."""
        wanted = sorted({*columns, *(keep or {})})
        for table in self._tables(wanted, start_row, header_width):
            for column, labels in (keep or {}).items():
                table = table.filter(_is_among(table[str(column)], labels))
            frame = pd.DataFrame(
                {c: pc.utf8_trim(table[str(c)], _PADDING).to_pandas() for c in wanted}
            )
            frame.index = pd.Index(table["line"].to_numpy())
            yield frame[(frame != "").any(axis="columns")]

    @abc.abstractmethod
    def _tables(
        self, columns: Sequence[int], start_row: int, header_width: int | None
    ) -> Iterator[pa.Table]:
        """Untrimmed text under each column's number, and a column "line"."""


class MemorySheet(Sheet):
    """Rows that a workbook or an XML file gave."""

    def __init__(
        self, source: Source, options: ReadOptions, rows: list[list[str]], description: str = ""
    ) -> None:
        super().__init__(source, options)
        self._rows = rows
        self.head = _trimmed(rows[:HEAD_ROWS])
        self.description = description

    def _tables(
        self, columns: Sequence[int], start_row: int, header_width: int | None
    ) -> Iterator[pa.Table]:
        yield _as_table(self._rows[start_row:], columns, range(start_row + 1, len(self._rows) + 1))


class TextSheet(Sheet):
    """Delimited text, read block by block, so that a file of any size takes little memory."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        text = next(self._blocks(_HEAD_BYTES), b"").decode()
        if "\x00" in text.rstrip(_PADDING):
            raise UnknownFormatError(f"{source.name}: is not a text file or a workbook")
        lines = io.StringIO(text).readlines()[:HEAD_ROWS]
        self.delimiter = max(_DELIMITERS, key=functools.partial(_regularity, lines))
        if _regularity(lines, self.delimiter) == (0, 0):
            self.delimiter = " "
        reader = self._reader(lines)
        try:
            numbered = [(row, reader.line_num) for row in reader]
        except csv.Error as error:
            raise UnknownFormatError(f"{source.name}: is not a table: {error}") from None
        self.head = _trimmed([row for row, _ in numbered])
        self._lines_before_row = [0, *(line for _, line in numbered)]

    def _reader(self, lines: Sequence[str]) -> "csv._reader":
        return csv.reader(lines, delimiter=self.delimiter or ",", skipinitialspace=True)

    def _blocks(self, size: int) -> Iterator[bytes]:
        """UTF-8 with plain line ends, cut between rows."""
        with self.source.open() as stream:
            block = stream.read(size)
            encoding = sniff_encoding(block)
            if encoding == "utf-8-sig" and not block.startswith(codecs.BOM_UTF8):
                encoding = self.options.encoding or encoding
            recode = self._recoder(encoding)
            rest = b""
            while block:
                following = stream.read(size)
                text = rest + recode(block)
                cut = _end_of_rows(text) if following else len(text)
                if cut == 0 and len(text) >= _HEAD_BYTES:
                    raise UnknownFormatError(f"{self.source.name}: is not a table: no line ends")
                whole, rest, block = text[:cut], text[cut:], following
                if b"\r" in whole:
                    whole = re.sub(rb"\r*\n|\r", b"\n", whole)
                yield whole if whole.isascii() else self._as_utf8(whole)

    def _recoder(self, encoding: str) -> Callable[[bytes], bytes]:
        if encoding == "utf-8-sig":
            return lambda block: block
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        return lambda block: decoder.decode(block).encode()

    def _as_utf8(self, block: bytes) -> bytes:
        try:
            return block.decode("utf-8-sig").encode()
        except UnicodeDecodeError:
            self.note("not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
            return block.decode("cp1252", "replace").encode()

    def _tables(
        self, columns: Sequence[int], start_row: int, header_width: int | None
    ) -> Iterator[pa.Table]:
        to_skip = self._lines_before_row[start_row]
        width = header_width or len(self.head[start_row])
        line = to_skip + 1
        for block in self._blocks(_BLOCK_BYTES):
            if to_skip:
                block, to_skip = b"".join(block.split(b"\n", to_skip)[to_skip:]), 0
            table = self._split_quickly(block, columns, width)
            if table is None:
                yield self._split_with_care(block, columns, line, header_width)
                line += block.count(b"\n")
            else:
                yield table.append_column("line", pa.array(np.arange(line, line + len(table))))
                line += len(table)

    def _split_quickly(self, block: bytes, columns: Sequence[int], width: int) -> pa.Table | None:
        """None unless every row has the same number of cells."""
        if self.delimiter == " " or max(columns) >= width or b' "' in block[:_HEAD_BYTES]:
            return None
        names = [str(column) for column in columns]
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=[str(column) for column in range(width)], use_threads=False
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    include_columns=names,
                    column_types=dict.fromkeys(names, pa.string()),
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _split_with_care(
        self, block: bytes, columns: Sequence[int], first_line: int, header_width: int | None
    ) -> pa.Table:
        reader = self._reader(io.StringIO(block.decode()).readlines())
        rows, lines = [], []
        try:
            for row in reader:
                lines.append(first_line + reader.line_num - 1)
                if header_width and "".join(row[header_width:]).strip(_PADDING):
                    raise self.error(f"has {len(row)} cells, the header {header_width}", lines[-1])
                rows.append(row)
        except csv.Error:
            raise self.error("a quote is not closed", lines[-1] + 1 if lines else None) from None
        was_cut = len(rows) > 1 and len(rows[-1]) < min(
            filter(None, map(len, rows[:-1])), default=0
        )
        if was_cut and not block.endswith(b"\n") and "".join(rows[-1]).strip(_PADDING):
            self.note(f"left out line {lines[-1]}, which is cut short")
            del rows[-1], lines[-1]
        return _as_table(rows, columns, lines)


def clean_labels(cells: "pd.Series[str]") -> "pd.Series[str]":
    """Ids and names without what a spreadsheet wrapped them in."""
    return cells.str.replace(_DRESSED_LABEL, r"\1\2\3\4", regex=True)


def _is_among(cells: pa.ChunkedArray, labels: Collection[str]) -> pa.ChunkedArray:
    spellings = pc.unique(cells)
    cleaned = clean_labels(pc.utf8_trim(spellings, _PADDING).to_pandas()).str.upper()
    is_wanted = cleaned.isin({label.upper() for label in labels}).to_numpy()
    return pc.is_in(cells, value_set=spellings.filter(is_wanted))


def _end_of_rows(text: bytes) -> int:
    """Where the last whole row ends. A final CR may be half of a CRLF."""
    end = text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -1) + 1
    if b'"' in text and text.count(b'"', 0, end) % 2:  # inside a quoted cell: try before it
        return text.rfind(b"\n", 0, text.rfind(b'"', 0, end)) + 1 or end
    return end


def _regularity(lines: Sequence[str], delimiter: str) -> tuple[int, int]:
    """How many lines a delimiter splits, and then whether it is not the comma of decimals."""
    unquoted = (re.sub(r'"[^"]*"', "", line) for line in lines)
    counts = collections.Counter(line.count(delimiter) for line in unquoted)
    split = counts.total() - counts[0]
    return (round(4 * split / len(lines)), delimiter != ",") if split else (0, 0)


def _trimmed(rows: list[list[str]]) -> list[list[str]]:
    return [[cell.strip(_PADDING) for cell in row] for row in rows]


def _as_table(rows: list[list[str]], columns: Sequence[int], lines: Sequence[int]) -> pa.Table:
    cells = {
        str(column): pa.array([row[column] if column < len(row) else "" for row in rows], "string")
        for column in columns
    }
    return pa.table({**cells, "line": pa.array(lines, pa.int64())})
