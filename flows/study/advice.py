"""Showing where in a study an advised key belongs.

A reader knows its file but not its section, and advises `decimal = ","`. Here that becomes the whole line to type.
"""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ...schemas.faults import InputError
from ...schemas.sources import FileFormat
from ...schemas.study import Study
from ..reading import read_text, source_files
from .text import Key, assignment, lines_of

_VALUE = r'"[^"]*"|\{(?:[^{}]|\{[^{}]*\})*\}|\[[^\]]*\]|true|false|\d+(?:-\d\d-\d\d)?'


class Adviser:
    def __init__(self, study: Study, file: Path) -> None:
        self.file, self.sources = file, dict(_sources(study, ()))

    @contextmanager
    def on_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            places = [
                f"In {self.file.name}, {line.partition(' = ')[0]} goes under [{section}]."
                if line in str(error)
                else f"In {self.file.name}, under [{section}], the whole line is:\n\n  {line}"
                for section, line in self._lines(str(error))
            ]
            raise InputError("\n\n".join([str(error), *places]), error.faults) from None

    def on_note(self, note: str) -> str:
        """The note, with the section for its advice. The whole line is added if it holds more than the note says."""
        for section, line in self._lines(note)[:1]:
            as_advised = line in note and f"{section.rpartition('.')[2]} = {{" not in note
            place = f"That key goes under [{section}]." if as_advised else f"Under [{section}], the line is: {line}"
            return type(note)(f"{note.removesuffix('.')}. {place}")
        return note

    def _lines(self, message: str) -> list[tuple[str, str]]:
        """A section and a line for each key that the message advises. Of alternatives, the first is shown."""
        found: dict[tuple[Key, str], tuple[str, str]] = {}
        about: list[Key] = []
        for text in message.splitlines() if " = " in message else ():
            about = [key for key, source in self.sources.items() if _names(text, source)] or about
            for advice in re.finditer(rf"(?<![\w.])(\w+) = ({_VALUE})", text):
                for key in [key for key in about if advice[1] in type(self.sources[key]).model_fields]:
                    with suppress(tomllib.TOMLDecodeError):
                        value = tomllib.loads(advice[0])[advice[1]]
                        if value != getattr(self.sources[key], advice[1]):  # or the message only quotes the study
                            found.setdefault((key, advice[1]), self._line((*key, advice[1]), value))
        return list(found.values())

    def _line(self, key: Key, value: Any) -> tuple[str, str]:
        """The nearest section that the study has, and the line in it that keeps what the study says already."""
        text = read_text(self.file)
        headers = {line.key for line in lines_of(text) if line.is_header}
        while ".".join(key) in headers and isinstance(value, dict) and len(value) == 1:
            [(name, value)] = value.items()
            key = (*key, name)
        depth = max((n for n in range(1, len(key)) if ".".join(key[:n]) in headers), default=1)
        typed: Any = tomllib.loads(text)
        for name in key[: depth + 1]:
            typed = typed.get(name) if isinstance(typed, dict) else None
        for name in reversed(key[depth + 1 :]):
            value = {name: value}
        if depth + 1 < len(key) and isinstance(typed, str):
            typed = {"file": typed}
        return ".".join(key[:depth]), assignment(key[depth], _merged(typed, value))


def _merged(typed: Any, advised: Any) -> Any:
    if isinstance(typed, dict) and isinstance(advised, dict):
        return typed | {key: _merged(typed.get(key), value) for key, value in advised.items()}
    return advised


def _sources(section: Any, key: Key) -> Iterator[tuple[Key, FileFormat]]:
    if isinstance(section, FileFormat):
        yield key, section
    elif isinstance(section, BaseModel | dict):
        for name, value in section.items() if isinstance(section, dict) else section:
            yield from _sources(value, (*key, name))


def _names(text: str, source: Any) -> bool:
    """Whether a line of a message is about one of a source's files."""
    names = [f"SOA table {source.soa}"] if getattr(source, "soa", None) else []
    with suppress(InputError):
        names += [file.name for file in source_files(source)]
    return any(re.search(rf"(?<![\w.-]){re.escape(name)}(?![\w-])", text) for name in names)
