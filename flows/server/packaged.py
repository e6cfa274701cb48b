"""What a flow needs because it lives in an installed package, and not in a user's script."""

import pkgutil
from collections.abc import Callable
from typing import Any

from prefect import Flow
from prefect.futures import resolve_futures_to_results, resolve_futures_to_states
from prefect.types.entrypoint import EntrypointType

from ...core.options import Options
from ..settings.signatures import with_keywords

Engine = dict[str, Any]
"""The arguments of a call that are for Prefect: `return_state` and `wait_for`."""

_BY_MODULE: dict[str, Any] = {"entrypoint_type": EntrypointType.MODULE_PATH}


class PackagedFlow(Flow[..., Any]):
    """A deployment finds it by its module. A call goes to `by_hand`, which can start a server."""

    by_hand: Callable[..., Any]

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        engine = {key: named.pop(key) for key in ("return_state", "wait_for") if key in named}
        # The input is checked before the flow run begins, and an upstream task may be making it.
        resolve_futures_to_states(engine.get("wait_for"))
        arguments, named = resolve_futures_to_results((arguments, named))
        return self.by_hand(self, engine, *arguments, **named)

    def to_deployment(self, *arguments: Any, **named: Any) -> Any:
        return super().to_deployment(*arguments, **named | _BY_MODULE)

    async def ato_deployment(self, *arguments: Any, **named: Any) -> Any:
        return await super().ato_deployment(*arguments, **named | _BY_MODULE)

    def with_options(self, **options: Any) -> "PackagedFlow":
        changed: Any = super().with_options(**options)
        changed.__class__, changed.by_hand = type(self), self.by_hand
        return changed  # type: ignore[no-any-return]

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (f"{self.fn.__module__}:{self.fn.__name__}",)


def packaged(
    name: str, by_hand: Callable[..., Any], settings: type[Options] | None = None
) -> Callable[[Callable[..., Any]], PackagedFlow]:
    """Make a flow, whose `**options` are the fields of `settings`.

    A call of it is one of `by_hand(flow, engine, ...)`.
    """

    def make(function: Callable[..., Any]) -> PackagedFlow:
        made = PackagedFlow(
            function,
            name=name,
            description=(function.__doc__ or "").partition("\n")[0],
            validate_parameters=settings is None,
            persist_result=False,
        )
        made.by_hand = by_hand
        if settings:
            vars(made)["__signature__"] = with_keywords(function, settings)
            made.__doc__ = function.__doc__
        return made

    return make
