"""The bundled real trials, scenarios and published studies."""

from pathlib import Path

from bench import hookimpl

_HERE = Path(__file__).parent
_SUITE_ORDER = ["null", "proportional", "delayed", "early", "crossing", "stratified", "interval-censored"]


@hookimpl
def bench_datasets() -> list[Path]:
    return sorted(_HERE.glob("trials/*.toml"))


@hookimpl
def bench_scenarios() -> list[Path]:
    suite = [_HERE / "scenarios" / f"{name}.toml" for name in _SUITE_ORDER]
    suite += sorted(_HERE.glob("scenarios/suite-*.toml"))
    return suite + sorted(set(_HERE.glob("scenarios/*.toml")) - set(suite))


@hookimpl
def bench_studies() -> list[Path]:
    return sorted(_HERE.glob("studies/*.toml"), key=lambda path: path.stem)
