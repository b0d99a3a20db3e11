"""The imports and file names in a source file. Parsing would find the same, at twenty times the cost."""

import os
import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple


class Import(NamedTuple):
    """`from module import name`, or `import module` if there is no name. Leading dots are kept."""

    module: str
    name: str = ""


COMPUTED = Import("")
"""Code that is chosen while the program runs, as by `import_module(name)`."""

_LISTED = re.compile(r"import\b(?=[ \t]*(\((?:#.*|[^)#])*\)|[^\n;#]*))")
_BEFORE = re.compile(r"(?:^|[;:])[\s\ufeff]*(?:from\b([\w. \t]+))?$")
_FIRST_WORD = re.compile(r"(?:^|,)[\s(]*([\w.]+|\*)")
_COMMENT = re.compile("#.*")
_FOR_TYPE_CHECKERS = re.compile(r"\nif (?:typing\.)?TYPE_CHECKING:(?:\n+[ \t]+.*)+")
_LOADERS = ("import_module", "__import__", "spec_from_file_location", "run_path", "run_module", "exec(")
_NAMED_IN_FULL = re.compile(r"(?:import_module|__import__)\(\s*['\"](\w[\w.]*)['\"]\s*[,)]")
_FILE_NAME = re.compile(r"""(?<=["'])[^"'\n]{1,200}\.[A-Za-z]\w{0,8}(?=["'])""")


@lru_cache(maxsize=1024)
def imports_in(source: bytes, for_type_checkers: bool = False) -> frozenset[Import]:
    text = source.decode(errors="replace").replace("\r\n", "\n").replace("\\\n", " ")
    if "TYPE_CHECKING" in text and not for_type_checkers:
        text = _FOR_TYPE_CHECKERS.sub("", text)
    found = set[Import]()
    for listed in _LISTED.finditer(text):
        if before := _BEFORE.search(text[text.rfind("\n", 0, listed.start()) + 1 : listed.start()]):
            names = _FIRST_WORD.findall(_COMMENT.sub("", listed[1]))
            if before[1]:
                found.update(Import("".join(before[1].split()), name) for name in names)
            else:
                found.update(map(Import, names))
    if any(loader in text for loader in _LOADERS):
        found.update(map(Import, _NAMED_IN_FULL.findall(text)))
        rest = _NAMED_IN_FULL.sub("", text)
        if any(loader in rest for loader in _LOADERS):
            found.add(COMPUTED)
    return frozenset(found)


def files_named_in(path: Path, source: bytes) -> set[Path]:
    """The files beside it, or in the working folder, whose names it spells out. It may read them."""
    names = set(_FILE_NAME.findall(source.decode(errors="replace")))
    found = (Path(folder, name) for name in names for folder in (path.parent, os.curdir))
    return {Path(os.path.abspath(each)) for each in filter(os.path.isfile, found)}  # noqa: PTH100 (keeps links)
