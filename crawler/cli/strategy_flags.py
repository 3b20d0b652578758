"""The flags of the strategies' settings, made from the registry. It loads numpy, so only `find` pays for it."""

from inspect import Parameter, Signature
from typing import Any

from typer import Option, Typer
from typer.main import get_command

from crawler.cli.command import Command
from crawler.errors import UsageError

GIVEN = "strategy settings"
"""The key of their values in the context's `meta`."""
_PANEL = "Settings of the other strategies"


class CommandWithStrategies(Command):
    _params: list[Any]
    _added: list[Any] | None = None

    @property
    def params(self) -> list[Any]:
        if self._added is None:
            self._added = _flags()
            self._params += self._added
            next(param for param in self._params if param.name == "strategy").help = _choices()
        return self._params

    @params.setter
    def params(self, params: list[Any]) -> None:
        self._params = params

    def invoke(self, ctx: Any) -> Any:
        ctx.meta[GIVEN] = {flag.name: ctx.params.pop(flag.name) for flag in self._added or ()}
        return super().invoke(ctx)


def strategy_names() -> list[str]:
    from crawler.strategies import STRATEGIES

    return list(STRATEGIES)


def with_strategy(config: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Flags override the config, and drop whatever in it only made sense without them."""
    from crawler.strategies import STRATEGIES, settings

    known = settings()
    if "by" in flags or "within" in flags:  # Groups have a method of their own.
        config = {key: value for key, value in config.items() if key not in ("strategy", *known)}
    overridden: tuple[str, ...] = ()
    if flags.get("strategy", config.get("strategy", "auto")) != config.get("strategy", "auto"):
        overridden = (*known, "recall", "exact")
    elif "recall" in flags or "exact" in flags:
        overridden = ("recall", "exact")
    merged = {key: value for key, value in config.items() if key not in overridden} | flags

    strategy_settings = {key: merged.pop(key) for key in known if key in merged}
    if strategy_settings and (kind := STRATEGIES.get(merged.get("strategy", "auto"))):
        for key in strategy_settings:
            if kind.name not in known[key].takers:
                raise UsageError(f"{_flag(key)} is only for --strategy {' or '.join(known[key].takers)}")
        merged["strategy"] = kind(**strategy_settings)
    return merged


def _choices() -> str:
    default, *others, last = strategy_names()
    return f"{default} (the default), {', '.join(others)} or {last}."


def _flags() -> list[Any]:
    """typer makes flags only out of a function's signature, so they get a function of their own."""
    from crawler.strategies import settings

    def with_these_flags() -> None: ...

    parameters = [
        Parameter(
            name,
            Parameter.KEYWORD_ONLY,
            default=Option(None, _flag(name), help=f"{', '.join(one.takers)}: {one.help}.", rich_help_panel=_PANEL),
            annotation=one.kind | None,
        )
        for name, one in settings().items()
    ]
    vars(with_these_flags)["__signature__"] = Signature(parameters)
    app = Typer(add_completion=False)
    app.command()(with_these_flags)
    return get_command(app).params


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
