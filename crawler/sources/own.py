"""A user's own oracle class, named in a config."""

import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Iterable
from contextlib import AbstractAsyncContextManager, AbstractContextManager, AsyncExitStack
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import Field

from crawler.config.checks import Mistake, did_you_mean
from crawler.config.values import Text
from crawler.engine.adapt import METHODS, Identity, MeteredOracle
from crawler.errors import UsageError
from crawler.net.paced import PacedOracle
from crawler.sources.base import OpenedSource, Options, SourceTable, Subject
from crawler.text import printable


class _Configured(PacedOracle):
    """Known by its own `identity` if it has one, and else by the config's."""

    def __init__(self, oracle: Any, rates: Iterable[str], fallback: Identity) -> None:
        super().__init__(oracle, rates)
        self._identity = Identity(self.identity) if self.identity else fallback
        self.identity = self._identity.text

    async def identify(self) -> Identity:
        return self._identity


_METHOD_OF: dict[Subject, str] = {
    "random": "random_ids()",
    "look-up": "degrees()",
    "degree": "degrees()",
    "batch": "degrees(), and the batch_size that it describes",
    "list": "neighbors()",
    "page size": "neighbors(), and the page_size that it describes",
    "paging": "neighbors(), which must go on from its cursor",
    "search": "search()",
}


class OwnTable(SourceTable):
    remedies = {subject: f"check your oracle's {method}" for subject, method in _METHOD_OF.items()}  # noqa: RUF012

    oracle: Text
    options: dict[str, Any] = Field(default_factory=dict)

    async def open(self, options: Options, earlier: OpenedSource | None, closing: AsyncExitStack) -> OpenedSource:
        """The class is called anew each time, because a client that was closed can seldom be opened again."""
        folder, rates = options.config_path.parent, self.limits(options)
        try:
            if options.base_url:
                raise Mistake("--base-url cannot reach into your own oracle; give its address in source.options")
            oracle = _build(self.oracle, self.options, folder)
            if rates and isinstance(oracle, MeteredOracle):
                raise Mistake("rates cannot be set on an oracle that counts its own requests; pace it yourself")
        except Mistake as mistake:
            raise UsageError(printable(f"{options.config_path}: {mistake}")) from mistake.__cause__
        if isinstance(oracle, AbstractAsyncContextManager):
            await closing.enter_async_context(oracle)
        elif isinstance(oracle, AbstractContextManager):
            closing.enter_context(oracle)
        if isinstance(oracle, MeteredOracle):
            return OpenedSource(oracle)
        paced = _Configured(oracle, rates, self._identity(folder))
        if earlier and isinstance(earlier.oracle, _Configured):
            paced.pacer = earlier.oracle.pacer
        return OpenedSource(paced, paced.pacer.rates)

    def _identity(self, folder: Path) -> Identity:
        """Options may choose the network, and may hold a secret: a digest suits both."""

        def named(*facts: object) -> str:
            digest = hashlib.sha256("".join(map(repr, facts)).encode()).hexdigest()[:8]
            return f"your own oracle with the settings {digest}"

        settings, place = self.model_dump(exclude={"rates"}), self.oracle.rpartition(":")[0]
        if not place.endswith(".py"):
            return Identity(named(settings))
        # Two folders may each hold an oracle.py.
        return Identity(named(settings, str(_path(place, folder).resolve())), former=[named(settings)])


def _build(reference: str, options: dict[str, Any], folder: Path) -> Any:
    """Call the class in "package.module:Class" or "file.py:Class". A file is looked for in `folder`."""
    place, _, name = reference.rpartition(":")
    if not place or not name.isidentifier():
        raise Mistake('source.oracle must look like "my_file.py:MyOracle" or "my_package.module:MyOracle"')
    try:
        module = _import(place, folder)
    except Exception as error:
        raise Mistake(f"source.oracle cannot be imported: {type(error).__name__}: {error}") from error
    if not callable(factory := getattr(module, name, None)):
        classes = [key for key, value in vars(module).items() if hasattr(value, "neighbors")]
        advice = did_you_mean(name, classes) if classes else "define it there"
        raise Mistake(f"source.oracle names {name}, which {place} lacks; {advice}")
    try:
        oracle = factory(**options)
    except Exception as error:
        raise Mistake(f"source.options do not suit {name}: {type(error).__name__}: {error}") from error
    for method in METHODS:
        if not callable(getattr(oracle, method, None)):
            raise Mistake(f"source.oracle names {name}, which needs a method {method}")
    return oracle


def _path(place: str, folder: Path) -> Path:
    return folder / place.replace("\\", "/")


def _import(place: str, folder: Path) -> ModuleType:
    if not place.endswith(".py"):
        return importlib.import_module(place)
    path = _path(place, folder)
    spec = importlib.util.spec_from_file_location(f"hubseek_oracle_{path.stem}", path)
    assert spec and spec.loader  # Both exist for any name that ends in .py.
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)  # dataclasses look it up there
    spec.loader.exec_module(module)
    return module
