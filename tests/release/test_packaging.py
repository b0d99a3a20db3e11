"""The tests run on the checkout, where a file that the wheel leaves out is still found."""

import tomllib

from support import ROOT


def test_the_wheel_takes_every_file_of_the_packages():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    taken = set()
    for package in setup["packages"]:
        top, *inner = package.split(".")
        folder = ROOT.joinpath(setup["package-dir"][top], *inner)
        for pattern in ("*.py", *setup["package-data"].get(package, ())):
            taken.update(folder.glob(pattern))
    present = {
        file
        for folder in setup["package-dir"].values()
        for file in (ROOT / folder).rglob("*.*")
        if file.is_file() and "__pycache__" not in file.parts and not file.name.startswith(".")
    }
    assert present - taken == set()
