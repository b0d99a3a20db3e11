"""The author's files under their names in the bundle, so that no path of the author's machine is left."""

import hashlib
import os
import posixpath
import re
from dataclasses import dataclass, field
from pathlib import Path

from ...support.errors import BenchError

_WITHOUT_PATIENTS = (".py", ".r", ".toml", ".c", ".cpp", ".h")
_SUGGESTED = re.compile(r"bench [a-z]+ .*")


@dataclass
class Inputs:
    """`places` maps the author's files to their names in the bundle, and `contents` those to what they hold.

    The `withheld` files may hold patients' data; each has its SHA-256. `plugins` are those for --plugin,
    `sources` the files of scenarios and trials, and `names` the scenarios and trials that need no file.
    """

    with_data: bool
    places: dict[Path, str] = field(default_factory=dict)
    contents: dict[str, bytes] = field(default_factory=dict)
    withheld: dict[str, str] = field(default_factory=dict)
    plugins: list[str] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)
    """The modules of installed libraries that plugins import."""
    packages: dict[str, str] = field(default_factory=dict)
    """The plugins that offer scenarios or trials, with their versions."""

    def add(self, path: Path, place: str, is_data: bool = False) -> None:
        place = posixpath.normpath(place)
        if place.startswith("../"):
            raise BenchError(f"A plugin uses {path}, which lies too far above it. Move it beside the plugin.")
        if other := next((each for each in self.places if self.places[each] == place and each != path), None):
            raise BenchError(f"{path} and {other} would both be {place} in the bundle. Rename one.")
        self.places.setdefault(path, place)
        content = path.read_bytes()
        if (is_data or path.suffix.lower() not in _WITHOUT_PATIENTS) and not self.with_data:
            self.withheld[place] = hashlib.sha256(content).hexdigest()
        else:
            self.contents[place] = content

    @property
    def _folders(self) -> list[str]:
        """The author's, longest first."""
        folders = {Path.cwd(), Path.home(), *(path.parent for path in self.places)}
        return sorted((str(each) for each in folders if len(each.parts) > 2), key=len, reverse=True)

    def without_paths(self, text: str) -> str:
        """The commands that a report suggests name files from the working folder."""
        for path in sorted(self.places, key=lambda each: -len(str(each))):
            text = text.replace(str(path), self.places[path])
        places = {_from_here(path): self.places[path] for path in self.places}
        if places:
            named = re.compile(rf"(?<=[ ,'\"])({'|'.join(map(re.escape, places))})(?!\w)")
            text = _SUGGESTED.sub(lambda line: named.sub(lambda file: places[file[1]], line[0]), text)
        for folder in self._folders:
            text = text.replace(folder + os.sep, "")
        return text

    def refuse_paths(self) -> None:
        """Sources go in as they are, so one that names a folder of this machine would fail elsewhere."""
        spellings = [each for folder in self._folders for each in (folder, Path(folder).as_posix())]
        for path, place in self.places.items():
            content = self.contents.get(place, b"").replace(b"\\\\", b"\\")
            for folder in spellings:
                if re.search(rb"(?<![\w.])" + re.escape(os.fsencode(folder)) + rb"\b", content):
                    raise BenchError(
                        f"{path} names the folder {folder}, which a referee does not have. Write the path "
                        "relative to that file, and run the study again."
                    )


def _from_here(path: Path) -> str:
    return os.path.relpath(path) if path.anchor == Path.cwd().anchor else str(path)
