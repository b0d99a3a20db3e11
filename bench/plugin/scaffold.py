"""A new plugin package."""

from pathlib import Path
from string import Template

from ..support.errors import BenchError
from .methods import NAME_PATTERN
from .registry import Registry

_TEMPLATES = Path(__file__).parent / "templates"


def write_package(name: str, parent: Path, registry: Registry) -> Path:
    """Write the package to parent/name; return the path of its module."""
    if not NAME_PATTERN.fullmatch(name) or name == "all" or len(name) > 60:
        raise BenchError(f"'{name}' cannot name a method. Use letters, digits and hyphens, as in my-test.")
    snake, folder = name.replace("-", "_").lower(), parent / name
    if name in registry.methods or snake in ("plugins", "datasets"):
        raise BenchError(f"The name '{name}' is already taken. Choose another.")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise BenchError(f"{folder} already exists, and was left as it is. Choose another name, or move it.")
    values = {"name": name, "module": f"bench_{snake}", "function": f"{snake}_method"}
    files = {
        "pyproject.toml": "plugin_pyproject",
        "README.md": "plugin_readme",
        f"src/bench_{snake}/__init__.py": "plugin_module",
        f"tests/test_{snake}.py": "plugin_test",
    }
    try:
        for target, template in files.items():
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            text = Template((_TEMPLATES / f"{template}.txt").read_text(encoding="utf-8")).substitute(values)
            (folder / target).write_text(text, encoding="utf-8")
    except OSError as error:
        raise BenchError(f"Cannot write {folder}: {error.strerror}.") from None
    return folder / "src" / values["module"] / "__init__.py"
