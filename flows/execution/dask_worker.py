"""What runs on a Dask worker besides the tasks, and the process that is a local worker."""

import asyncio
import json
import os
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

from threadpoolctl import threadpool_limits

from ...core.digests import source_digest
from ...core.errors import InputError
from ...data.store.entries import Store
from ..plumbing.errors import RunError, explain
from ..server import connection

_PACKAGES = ("garchcheck", "numpy", "scipy", "numba", "prefect")


@cache
def fingerprint() -> dict[str, str]:
    """What must be the same everywhere for the draws to be."""
    versions = {package: version(package) for package in _PACKAGES}
    return versions | {"garchcheck source": source_digest("core", "data", "tasks")[:12]}


def server_problem(settings: Any) -> str | None:
    from prefect.context import SettingsContext, get_settings_context

    with SettingsContext(profile=get_settings_context().profile, settings=settings):
        trouble = connection.server_problem()
        return trouble and (
            f"finds that the Prefect server at {connection.public_url()} {trouble}. Set"
            " PREFECT_API_URL to a server that the workers can reach, or pass --direct."
        )


@dataclass(frozen=True)
class WorkerStore(Store):
    """The store as a worker gets it. Workers can join at any time, so each task checks its own."""

    witness: str
    """A file of the store that the client has just written."""
    code: dict[str, str]

    def problem(self, writes: bool = True) -> str | None:
        """Why this process must not work for the client."""
        ours = fingerprint()
        other = [f"{k} {ours.get(k)}, not {v}" for k, v in self.code.items() if ours.get(k) != v]
        if other:
            advice = "Install the same there, and restart it."
            return f"runs another version ({'; '.join(other)}). {advice}"
        try:
            return self._access_problem() if writes else None
        except (OSError, InputError) as error:
            return f"cannot use the store: {explain(error)}"

    def _access_problem(self) -> str | None:
        if (seen := self.shows(self.witness)) and self.is_writable():
            return None
        return (
            f"cannot {'write to' if seen else 'see'} the store {self}. Choose a --store that has"
            " the same path on every machine, or an s3:// URL with the same AWS settings on each."
        )

    def has(self, key: str) -> bool:
        if found := self.problem():
            raise RunError(f"A Dask worker that joined during the run {found}")
        import scipy.linalg  # noqa: F401  # Its BLAS must be loaded to be limited.

        threadpool_limits(1)
        return super().has(key)

    def __hash__(self) -> int:
        return hash(str(self))


def main(scheduler: str) -> None:
    distributed: Any = import_module("distributed")
    keys = json.loads(os.environ.pop("GARCHCHECK_DASK_KEYS"))

    async def work() -> None:
        async with distributed.Worker(
            scheduler,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            nthreads=1,
            memory_limit=0,
            security=distributed.Security(require_encryption=True, **keys),
        ) as running:
            await running.finished()

    asyncio.run(work())
