"""What identifies this code: its version, and its commit where that is known."""

from functools import cache
from pathlib import Path

VERSION = "0.4.0"
COMMIT_FILE = "commit.txt"
"""Written beside this module when a wheel is built from a git checkout."""


def checkout_commit(root: Path) -> str | None:
    """The commit of a checkout, with "-modified" if the product's files differ from it."""
    import subprocess

    def git(*words: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(root), *words]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=10).stdout.strip()

    if not ((root / ".git").exists() and (root / "plugins").is_dir()):
        return None
    try:
        changed = git("status", "--porcelain", "--", "bench", "plugins", "datasets")
        head = git("rev-parse", "HEAD")[:10]
        return f"{head}-modified" if changed else head
    except (OSError, subprocess.SubprocessError):
        return None


@cache
def commit() -> str | None:
    built = Path(__file__).with_name(COMMIT_FILE)
    if built.exists():
        return built.read_text(encoding="ascii") or None
    return checkout_commit(Path(__file__).parents[2])


def cited(version: str, commit: str | None) -> str:
    return f"{version} (commit {commit})" if commit else version
