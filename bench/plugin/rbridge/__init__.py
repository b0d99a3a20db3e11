"""R functions as methods. docs/r-plugins.md is the contract, and host.R the other end of the pipes."""

from ..hookspecs import hookimpl
from ..methods import Method
from .answers import RError
from .declarations import Declaration
from .function import RFunction
from .session import Session


class RPlugin:
    def __init__(self, session: Session) -> None:
        self.versions = ", ".join(f"{name} {version}" for name, version in session.versions.items())
        self._methods = []
        for name, described in session.methods:
            try:
                declared = Declaration.of(name, described)
                self._methods.append(declared.method(RFunction(session, declared)))
            except (RError, ValueError) as error:
                session.close()
                raise RError(f"in '{name}': {error}") from None

    @hookimpl
    def bench_methods(self) -> list[Method]:
        return self._methods


def load(path: str, source: bytes) -> RPlugin:
    """Run the R code `source` in the folder of `path`, and offer its `bench_methods`."""
    return RPlugin(Session(path, source))
