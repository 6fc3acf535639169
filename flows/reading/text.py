"""Bytes to text, in whichever encoding the file was saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ...schemas.faults import InputError
from .files import existing

LARGEST_STUDY = 10_000_000
_BLOCK = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HIGH = re.compile(rb"[\x80-\xff]")
_WESTERN = ["windows-1252", "mac-roman", "cp850"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]


def read_text(path: Path) -> str:
    """A study's text, with plain line ends and no byte-order mark."""
    check_size(existing(path), LARGEST_STUDY, "a study")
    with open_text(path, detect_encoding(path)[0]) as stream:
        return stream.read().lstrip("\ufeff").rstrip("\x1a")


def check_size(path: Path, limit: int, what: str) -> None:
    if (size := path.stat().st_size) > limit:
        raise InputError(f"{path.name}: is {size / 1e6:,.0f} MB, and {what} may be at most {limit / 1e6:,.0f} MB")


@contextmanager
def open_text(path: Path, encoding: str) -> Iterator[TextIO]:
    try:
        with path.open(encoding=encoding) as stream:
            yield stream
    except UnicodeError as error:
        cut = "end of data" in str(error) or "truncated" in str(error)
        cause = "it is cut off in the middle of a character" if cut else "name the right one with the key encoding"
        raise InputError(f"{path.name}: is not text in the encoding {encoding.removesuffix('-sig')}; {cause}") from None


def detect_encoding(path: Path, stated: str | None = None) -> tuple[str, list[str]]:
    """The file's encoding, and a note if that is a guess."""
    with path.open("rb") as stream:
        start = stream.read(4096)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding, []
    if stated:
        return stated, []
    if start.count(0) > len(start) / 4:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if min(even, odd) > len(start) / 50:
            raise InputError(f"{path.name}: is not text, a workbook, a Parquet file or a DuckDB file")
        return ("utf-16-be" if even > odd else "utf-16-le"), []
    sample = _not_utf8(path)
    if not sample:
        return "utf-8", []
    if 2 * len(re.sub(r"[\x00-\x7f]", "", sample.decode(errors="ignore")).encode()) > len(_HIGH.findall(sample)):
        line = next((line for line in sample.decode(errors="replace").splitlines() if "\ufffd" in line), "")
        raise InputError(f'{path.name}: mixes UTF-8 with another encoding, or is cut off, in the line "{line[:80]}"')
    encoding = _code_page(sample)
    word = re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", sample)[0].decode(encoding, "replace")[:30]
    return encoding, [
        f'{path.name}: is not UTF-8, and was read as {encoding} ("{word}"); if that is wrong, set encoding'
    ]


def _not_utf8(path: Path) -> bytes:
    """Lines with letters beyond ASCII from the first block that is not UTF-8; nothing if all of the file is."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as stream:
        while block := stream.read(_BLOCK):
            try:
                decoder.decode(block, final=len(block) < _BLOCK)
            except UnicodeDecodeError:
                return b"\n".join(line for line in block.splitlines() if not line.isascii()) or b"\xff"
    return b""


def _code_page(sample: bytes) -> str:
    # Statistical detection misjudges the odd accent in a file of numbers, so it gets only whole words of other scripts.
    words = re.findall(rb"[\x80-\xff]{3,}", sample[:100_000])
    if 2 * sum(map(len, words)) > len(_HIGH.findall(sample[:100_000])):
        from charset_normalizer import from_bytes

        if best := from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding

    def oddities(encoding: str) -> float:
        text = sample[:100_000].decode(encoding, "replace")
        inside_words = re.findall(r"(?<=[A-Za-z])[^\x00-\x7f](?=[a-z])", text)
        odd = [c for c in inside_words if c not in "\u2019\xa0" and (unicodedata.category(c) != "Ll" or c > "\xff")]
        rare = [c for c in inside_words if c not in "éèäöüñçáíóúßøå"]
        return len(odd) + len(rare) / 10 + 1000 * text.count("\ufffd")

    return min(_WESTERN, key=oddities)
