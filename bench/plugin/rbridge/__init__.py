"""R functions as methods and generators. docs/r-plugins.md is the contract, and host.R at R's end."""

from ..generators import Generator
from ..hookspecs import hookimpl
from ..methods import Method
from .answers import RError
from .declarations import Declaration
from .function import RFunction
from .generators import generator_of
from .session import Session


class RPlugin:
    def __init__(self, session: Session) -> None:
        self.versions = ", ".join(f"{name} {version}" for name, version in session.versions.items())
        self._methods, self._generators = list[Method](), list[Generator]()
        try:
            for name, described in session.offers["methods"]:
                declared = Declaration.of(name, described)
                self._methods.append(declared.method(RFunction(session, declared)))
            for name, described in session.offers["generators"]:
                self._generators.append(generator_of(session, name, described))
        except (RError, ValueError) as error:
            session.close()
            raise RError(f"in '{name}': {error}") from None

    @hookimpl
    def bench_methods(self) -> list[Method]:
        return self._methods

    @hookimpl
    def bench_scenarios(self) -> list[Generator]:
        return self._generators


def load(path: str, source: bytes) -> RPlugin:
    """Run the R code `source` in the folder of `path`, and offer its methods and generators."""
    return RPlugin(Session(path, source))
