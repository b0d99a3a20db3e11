"""Where a database lies: how SQLite is told, and whether that is on another machine."""

import os
import re
import subprocess
import sys
from pathlib import Path, PurePath
from urllib.parse import quote

# Any file system in user space may be remote. Taking a local one for remote costs only speed.
_REMOTE = re.compile(
    r"nfs|cifs|smb|afp|webdav|davfs|afs|ncp|coda|9p|drvfs|v9fs|virtiofs|vboxsf|vmhgfs|prl_fs|ceph|gluster"
    r"|lustre|gpfs|beegfs|panfs|wekafs|pvfs|gfs|ocfs|(mac|osx)?fuse(?!blk|\.fuse-overlayfs)"
)
_DRIVE_REMOTE = 4


def uri(path: PurePath) -> str:
    """For an absolute path. SQLite takes no host, so a share's server is part of the path: file:////server."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


def on_network(path: PurePath) -> bool:
    """For an absolute path without links, in which Windows has replaced a mapped drive by its share."""
    if path.drive.startswith("\\\\") and not re.fullmatch(r"\\\\[?.]\\\w:", path.drive):
        return True
    if sys.platform == "win32":
        import ctypes

        return ctypes.windll.kernel32.GetDriveTypeW(path.anchor) == _DRIVE_REMOTE
    holders = [(folder, kind) for folder, kind in _mounts() if path.is_relative_to(folder)]
    # Of those mounted on one folder, the last is on top.
    _, kind = max(reversed(holders), key=lambda mount: len(mount[0]), default=("", ""))
    return bool(_REMOTE.match(kind))


def _mounts() -> list[tuple[str, str]]:
    """Each mounted folder with its kind of file system."""
    try:
        if sys.platform == "linux":
            lines = os.fsdecode(Path("/proc/mounts").read_bytes()).splitlines()
            return [(_unescaped(folder), kind) for _, folder, kind, *_ in map(str.split, lines)]
        listed = subprocess.run(["/sbin/mount"], capture_output=True, check=False).stdout
        return re.findall(r" on (.+) \((\w+)", os.fsdecode(listed))
    except OSError:
        return []


def _unescaped(folder: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), folder)
