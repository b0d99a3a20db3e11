"""Delimited text in any usual encoding, with any usual separator."""

import codecs
import contextlib
import csv
import io
import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ...support.errors import BenchError
from ..hints import Hint, Refusal
from ..options import ReadOptions
from ..tables.table import Table, check_length
from ..tables.vocabulary import GUESSED_ENCODING, fold
from .header import HEADER_DEPTH, find_header, from_lines

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_LE, codecs.BOM_BE, codecs.BOM_UTF32_BE)
_SEPARATORS = ("\t", ";", ",", "|", " ")
_ENCODINGS = ("gb18030", "big5", "cp932", "cp949", "cp1250", "cp1251", "cp1253", "cp1254", "mac_roman")


def _refuse_garbled(content: bytes, text: str, options: ReadOptions) -> None:
    """Offers the encodings in which the file holds a word that the user typed, if the guess does not."""
    for word in re.findall(r"\w+", str(options.given)):
        if not word.isascii() and fold(word) not in fold(text):
            fitting = [each for each in _ENCODINGS if word.encode(each, "replace") in content]
            hints = [Hint("To read it in an encoding that has it", encoding=each) for each in fitting]
            raise Refusal(f"'{word}' was not found in the file. {GUESSED_ENCODING}", *hints)


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    if not encoding and content.startswith(_BYTE_ORDER_MARKS):
        encoding = json.detect_encoding(content)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8"), []
    except (LookupError, UnicodeError) as error:
        if encoding:
            raise BenchError(f"Cannot read {encoding} text ({error}). Check --encoding.") from None
    mostly = content.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", mostly)) > mostly.count("\ufffd"):
        line = mostly.count("\n", 0, mostly.index("\ufffd")) + 1
        raise BenchError(f"Row {line} has a byte that is not UTF-8. Correct it, or give --encoding.")
    try:
        return content.decode("cp1252"), [GUESSED_ENCODING]
    except UnicodeError:
        return content.decode("latin-1"), [GUESSED_ENCODING]


def _reader(text: str, separator: str) -> Any:
    # Not StringIO, which takes four bytes for each character.
    packed = io.BytesIO(text.encode(errors="surrogatepass"))
    source: Iterator[str] = io.TextIOWrapper(packed, "utf-8", "surrogatepass")
    if separator == " ":
        source = (line.strip() + "\n" for line in source)
    return csv.reader(source, delimiter=separator, skipinitialspace=True)


def _lines(text: str, separator: str) -> tuple[Sequence[int], list[list[str]]]:
    """The rows' numbers, and their cells."""
    lines = list(reader := _reader(text, separator))
    if reader.line_num == len(lines):
        return range(1, len(lines) + 1), lines
    numbers = [1]
    for cells in lines:
        further = [part for cell in cells for part in cell.split("\n")[1:]]
        # A quote left open swallows the following rows; a real cell of several lines does not look like them.
        if any(
            part.count(separator) >= 2
            and re.search(r"\d", part)
            and " " not in part.replace(f"{separator} ", "").strip()
            for part in further
        ):
            raise BenchError(f"Row {numbers[-1]} leaves a quotation mark open. Close or remove it.")
        numbers.append(numbers[-1] + 1 + len(further))
    return numbers[:-1], lines


def _separator(text: str, options: ReadOptions) -> str:
    """The one under which the header names most columns, and then the most rows agree with it."""
    head = "".join(itertools.islice(io.StringIO(text[:500_000], newline=None), 2 * HEADER_DEPTH))

    def fit(separator: str) -> tuple[int, bool, int]:
        sample = []
        with contextlib.suppress(csv.Error):
            sample.extend(_reader(head, separator))
        position, score = find_header(sample, options)
        header = (sample or [[]])[position]
        rows = list(filter(None, sample[position + 1 :]))
        agreeing = sum(len(cells) - len(header) in (0, 1) for cells in rows) if len(header) > 1 else 0
        if separator != " ":
            return score if agreeing else min(score, 1), bool(agreeing), agreeing
        # Spaces also stand between words, so they must part every row alike, and alone part the header.
        is_alone = all("".join(header).count(other) < 2 for other in _SEPARATORS[:-1])
        return (score, False, agreeing) if is_alone and agreeing > len(rows) / 2 else (0, False, 0)

    return max([each for each in _SEPARATORS if each in head] or [","], key=fit)


def read_text(content: bytes, options: ReadOptions) -> Table:
    check_length(max(content.count(b"\n"), content.count(b"\r")) - HEADER_DEPTH)
    text, notices = _decode(content, options.encoding)
    if notices:
        _refuse_garbled(content, text, options)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise BenchError(f"Row {line} holds a NUL byte, so this is not text. Save it as CSV or xlsx.")
    if declared := re.match(r'(?i)"?sep=(.)"?(?=[\r\n])', text):  # Excel's own hint
        text = text[declared.end() :]
    separator = declared[1] if declared else _separator(text, options)
    try:
        table = from_lines(*_lines(text, separator), options, separator)
    except csv.Error as error:
        raise BenchError(f"The cells cannot be told apart ({error}). Check the quotation marks.") from None
    table.notices[:0] = notices
    return table
