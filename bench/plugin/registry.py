"""Loading plugins, and what they offer. One broken plugin never takes the others down."""

import contextlib
import dataclasses
import sys
import threading
import traceback
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import pluggy

from ..data.dataset import Dataset
from ..support.errors import cause
from . import hookspecs
from .files import PluginFile
from .generators import Generator
from .methods import EVERY_CONDITION, Method
from .specs import MethodChoice, Spec, default_texts, parse_spec, parse_specs

if TYPE_CHECKING:
    from ..reading import ReadOptions
    from ..simulation.overrides import Variant

DISTRIBUTION = "survbench"
OFFERED_BY: WeakKeyDictionary[Method | Generator, str] = WeakKeyDictionary()
"""The module of the plugin that offered each of them, which need not be the one that defines it."""

_PATIENCE = 10.0


@dataclass(frozen=True)
class Origin:
    """Where something came from: a distribution and its version, or a file and its hash."""

    plugin: str
    version: str


@dataclass(frozen=True)
class Problem:
    message: str
    traceback: str = ""


def _runtime(plugin: object) -> str:
    """The versions of R and its packages, for a plugin in R."""
    return "" if isinstance(plugin, ModuleType) else str(getattr(plugin, "versions", ""))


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
    def _awaited(self, origin: Origin) -> Iterator[None]:
        """Name a plugin that keeps us waiting."""
        slow = Problem(f"Plugin {origin.plugin} has been loading for {_PATIENCE:g} s; Ctrl-C stops it.")
        timer = threading.Timer(_PATIENCE, self._report or bool, [slow])
        if origin.plugin != DISTRIBUTION:
            timer.start()
        try:
            yield
        finally:
            timer.cancel()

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
        with self._guarded(origin, "could not be loaded"), self._awaited(origin):
            plugin = load()
            if self._manager.is_registered(plugin):
                return
            try:
                self._manager.register(plugin, f"{len(self._origins)}:{origin.plugin}")
                self._check_hooks(plugin)
            except Exception:
                self._manager.unregister(plugin)
                raise
            version = "; ".join(filter(None, [origin.version, _runtime(plugin)]))
            self._origins[plugin] = dataclasses.replace(origin, version=version)

    def _check_hooks(self, plugin: object) -> None:
        hooks = self._manager.get_hookcallers(plugin) or []
        misspelt = [
            hook.name
            for hook in hooks
            for each in hook.get_hookimpls()
            if each.plugin is plugin and not (hook.has_spec() or each.optionalhook)
        ]
        if misspelt or not hooks:
            found = f"'{misspelt[0]}' is not a hook" if misspelt else "it has no hook"
            raise ValueError(f"{found}; add `@hookimpl def bench_methods(): return [your_method]`")

    def _offers(self, kind: str) -> list[tuple[object, Any]]:
        """Each item with its plugin. pluggy calls the hook; here every plugin's part is guarded and noted."""
        hook, offers = getattr(self._manager.hook, f"bench_{kind}"), list[tuple[object, Any]]()

        def guarded(plugin: object, function: Callable[[], Any]) -> list[Any]:
            items, origin = [], self._origins[plugin]
            with self._guarded(origin, f"failed in bench_{kind}"), self._awaited(origin):
                items = [] if (offered := function()) is None else list(offered)
            offers.extend((plugin, item) for item in items)
            return items

        wrappers = [each.plugin for each in hook.get_hookimpls() if each.wrapper or each.hookwrapper]
        for each in hook.get_hookimpls():
            if not (each.wrapper or each.hookwrapper):
                each.function = partial(guarded, each.plugin, each.function)
        if not wrappers:
            hook()
            return offers
        with self._guarded(self._origins[wrappers[-1]], f"failed in bench_{kind}"):
            wrapped = [item for items in hook() for item in items or ()]
            owners = {id(item): plugin for plugin, item in offers}
            return [(owners.get(id(item), wrappers[-1]), item) for item in wrapped]
        for each in (
            () if offers else hook.get_hookimpls()
        ):  # the wrapper failed before the others were called
            if not (each.wrapper or each.hookwrapper):
                each.function()
        return offers

    def _collect(self, kind: str, named: Callable[[Any], Iterable[tuple[str, Any]]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for plugin, item in sorted(self._offers(kind), key=lambda offer: list(self._origins).index(offer[0])):
            origin = self._origins[plugin]
            with self._guarded(origin, f"offers something unusable in bench_{kind}"):
                for name, value in named(item):
                    if name in found:
                        self._note(
                            f"Plugin {origin.plugin}: the name '{name}' is already taken by "
                            f"{self.origin_of[kind, name].plugin}, which keeps it. Choose another."
                        )
                        continue
                    found[name], self.origin_of[kind, name] = value, origin
                    if isinstance(value, Method | Generator):
                        OFFERED_BY[value] = (
                            plugin.__name__ if isinstance(plugin, ModuleType) else plugin.__module__
                        )
        return found

    @cached_property
    def methods(self) -> dict[str, Method]:
        def named(item: Any) -> Iterator[tuple[str, Method]]:
            if not isinstance(item, Method):
                raise TypeError(f'{item!r} is not a method; decorate the function with @method("name")')
            for text in default_texts(item, EVERY_CONDITION):
                if text != item.name:
                    parse_spec(text, item)
            yield item.name, item

        return self._collect("methods", named)

    @cached_property
    def scenarios(self) -> dict[str, "Variant"]:
        """Scenarios by name, before they are built and validated."""
        return {name: each for name, each in self._sources.items() if not isinstance(each, Generator)}

    @cached_property
    def generators(self) -> dict[str, Generator]:
        return {name: each for name, each in self._sources.items() if isinstance(each, Generator)}

    @cached_property
    def _sources(self) -> dict[str, "Variant | Generator"]:
        from ..simulation.overrides import variants
        from ..support.strict import read_toml

        def named(item: Any) -> Iterable[tuple[str, Any]]:
            if isinstance(item, Generator):
                return [(item.name, item)]
            if callable(item):
                raise TypeError(f'{item!r} is not a generator; decorate the function with @generator("name")')
            table = (
                dict(item) if isinstance(item, dict) else {"name": Path(item).stem, **read_toml(Path(item))}
            )
            return variants(table.pop("name"), table)

        return self._collect("scenarios", named)

    @cached_property
    def datasets(self) -> dict[str, Dataset | Path]:
        def named(item: Any) -> list[tuple[str, Dataset | Path]]:
            return [(item.name, item) if isinstance(item, Dataset) else (Path(item).stem, Path(item))]

        return self._collect("datasets", named)

    @cached_property
    def studies(self) -> dict[str, Path]:
        return self._collect("studies", lambda item: [(Path(item).stem, Path(item))])

    @property
    def built_in_datasets(self) -> list[str]:
        return [name for name in self.datasets if self.origin_of["datasets", name].plugin == DISTRIBUTION]

    def dataset(self, name: str, options: "ReadOptions | None" = None) -> Dataset:
        from ..reading import read_described

        entry = self.datasets[name]
        return dataclasses.replace(
            entry if isinstance(entry, Dataset) else read_described(entry, options), origin=name
        )

    def specs(self, choice: MethodChoice, conditions: Collection[str] = ()) -> list[Spec]:
        methods = self.methods
        return parse_specs(choice, methods, self.failure_hint, conditions)

    def origin(self, method: Method) -> Origin:
        if self.methods.get(method.name) is method:
            return self.origin_of["methods", method.name]
        return Origin("(Python session)", "")

    @property
    def failure_hint(self) -> str:
        return " It may belong to a plugin that failed to load; see above." if self.problems else ""
