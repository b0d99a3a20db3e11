"""Loading plugins, and what they offer. One broken plugin never takes the others down."""

import contextlib
import dataclasses
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pluggy

from . import hookspecs
from .dataset import Dataset
from .errors import cause
from .loading.plugin_files import PluginFile
from .loading.specs import MethodChoice, Spec, default_texts, parse_spec, parse_specs
from .methods import Method

DISTRIBUTION = "survbench"


@dataclass(frozen=True)
class Origin:
    """Where something came from: a distribution and its version, or a file and its hash."""

    plugin: str
    version: str


@dataclass(frozen=True)
class Problem:
    message: str
    traceback: str = ""


class Registry:
    """The installed plugins, built-ins first, and then the given files. The first to take a name keeps it."""

    def __init__(
        self, files: Sequence[PluginFile] = (), report: Callable[[Problem], None] | None = None
    ) -> None:
        self.files, self.problems, self._report = tuple(dict.fromkeys(files)), list[Problem](), report
        self._manager = pluggy.PluginManager("bench")
        self._manager.add_hookspecs(hookspecs)
        self._origins: dict[object, Origin] = {}
        self.origin_of: dict[tuple[str, str], Origin] = {}
        installed = [
            (Origin(point.dist.name, point.dist.version) if point.dist else Origin(point.name, ""), point)
            for point in entry_points(group="bench")
        ]
        for origin, point in sorted(
            installed, key=lambda pair: (pair[0].plugin != DISTRIBUTION, pair[0].plugin)
        ):
            self._register(origin, point.load)
        for file in self.files:
            self._register(Origin(file.path, file.sha256[:12]), file.load)

    @contextlib.contextmanager
    def _guarded(self, origin: Origin, what: str) -> Iterator[None]:
        try:
            with contextlib.redirect_stdout(sys.stderr):  # stdout is for results
                yield
        except (Exception, SystemExit) as error:
            self._note(f"Plugin {origin.plugin} {what}: {cause(error)}", traceback.format_exc())

    def _note(self, message: str, trace: str = "") -> None:
        self.problems.append(Problem(message, trace))
        if self._report:
            self._report(self.problems[-1])

    def _register(self, origin: Origin, load: Callable[[], object]) -> None:
        with self._guarded(origin, "could not be loaded"):
            plugin = load()
            if self._manager.is_registered(plugin):
                return
            self._manager.register(plugin, f"{len(self._origins)}:{origin.plugin}")
            hooks = self._manager.get_hookcallers(plugin) or []
            misspelt = [hook.name for hook in hooks if not hook.has_spec()]
            if misspelt or not hooks:
                self._manager.unregister(plugin)
                found = f"'{misspelt[0]}' is not a hook" if misspelt else "it has no hook"
                raise ValueError(f"{found}; add `@hookimpl def bench_methods(): return [your_method]`")
            self._origins[plugin] = origin

    def _collect(self, kind: str, named: Callable[[Any], Iterator[tuple[str, Any]]]) -> dict[str, Any]:
        """Call a hook plugin by plugin, so that a failure can be pinned on one."""
        found: dict[str, Any] = {}
        implementations = {
            each.plugin: each for each in getattr(self._manager.hook, f"bench_{kind}").get_hookimpls()
        }
        for plugin, origin in self._origins.items():
            items: list[Any] = []
            with self._guarded(origin, f"failed in bench_{kind}"):
                items = list(implementations[plugin].function()) if plugin in implementations else []
            for item in items:
                with self._guarded(origin, f"offers something unusable in bench_{kind}"):
                    for name, value in named(item):
                        if name in found:
                            owner = self.origin_of[kind, name].plugin
                            self._note(
                                f"Plugin {origin.plugin}: the name '{name}' is already taken by {owner}, "
                                "which keeps it. Choose another."
                            )
                        else:
                            found[name], self.origin_of[kind, name] = value, origin
        return found

    @cached_property
    def methods(self) -> dict[str, Method]:
        def named(item: Any) -> Iterator[tuple[str, Method]]:
            if not isinstance(item, Method):
                raise TypeError(f'{item!r} is not a method; decorate the function with @method("name")')
            for text in default_texts(item):
                if text != item.name:
                    parse_spec(text, item)
            yield item.name, item

        return self._collect("methods", named)

    @cached_property
    def scenarios(self) -> dict[str, dict[str, Any]]:
        """Scenario tables by name, before validation."""
        from .simulation.overrides import variants
        from .support.strict import read_toml

        def named(item: Any) -> Iterator[tuple[str, Any]]:
            table = (
                dict(item) if isinstance(item, dict) else {"name": Path(item).stem, **read_toml(Path(item))}
            )
            return variants(table.pop("name"), table)

        return self._collect("scenarios", named)

    @cached_property
    def datasets(self) -> dict[str, Dataset | Path]:
        return self._collect(
            "datasets",
            lambda item: iter(
                [(item.name, item) if isinstance(item, Dataset) else (Path(item).stem, Path(item))]
            ),
        )

    @cached_property
    def studies(self) -> dict[str, Path]:
        return self._collect("studies", lambda item: iter([(Path(item).stem, Path(item))]))

    @property
    def built_in_datasets(self) -> list[str]:
        return [name for name in self.datasets if self.origin_of["datasets", name].plugin == DISTRIBUTION]

    def dataset(self, name: str) -> Dataset:
        from .reading import read_described

        entry = self.datasets[name]
        return dataclasses.replace(
            entry if isinstance(entry, Dataset) else read_described(entry), origin=name
        )

    def specs(self, choice: MethodChoice) -> list[Spec]:
        methods = self.methods
        return parse_specs(choice, methods, self.failure_hint)

    def origin(self, method: Method) -> Origin:
        if self.methods.get(method.name) is method:
            return self.origin_of["methods", method.name]
        return Origin("(Python session)", "")

    @property
    def failure_hint(self) -> str:
        return " It may belong to a plugin that failed to load; see above." if self.problems else ""
