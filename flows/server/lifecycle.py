"""Our Prefect servers on 127.0.0.1: a private one for a run, and a shared one with the web page.

Prefect's own temporary server times out on a first start, loses quick task runs, and outlives
`kill -9`. Importing this module does not import Prefect.
"""

import json
import os
import secrets
import socket
import sqlite3
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

import httpx
from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from .. import OFFLINE
from ..plumbing.children import child
from ..plumbing.errors import RunError
from ..plumbing.progress import say

_USUAL_PORT = 4200
_START_SECONDS = 600
_CHECKED_BYTES = 100_000_000

_SETTINGS = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # It would import every plugin.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_READ_BATCH_SIZE": "100",
    # Prefect rounds this down, and at 0 the server spins on a whole core.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "60",
}
_PRIVATE = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_LATE_RUNS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
}


@dataclass(frozen=True)
class Address:
    url: str
    auth: str

    @property
    def page(self) -> str:
        return self.url.removesuffix("/api")


class AlreadyServing(RunError):
    """Another process has the shared server."""


def home() -> Path:
    """The server's folder. Each Prefect version has its own, as a database cannot go back."""
    base = os.environ.get("GARCHCHECK_HOME") or user_cache_path("garchcheck")
    return Path(base).absolute() / f"prefect-{version('prefect')}"


@contextmanager
def embedded_server(meanwhile: Callable[[], object] = lambda: None) -> Iterator[Address]:
    """Start a private server, calling `meanwhile` as it boots, and stop it afterwards."""
    with _started(_made_home(), 0, _new_password(), _PRIVATE, meanwhile) as address:
        yield address


def private_server_is_at_hand() -> bool:
    """Whether one could start at once, and no shared one makes it needless."""
    return os.access(home() / "migrated", os.W_OK) and not running_server()


@contextmanager
def shared_server(port: int | None) -> Iterator[Address]:
    """Start the server that has the web page, and let other commands find it."""
    folder = _made_home()
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / "shared.lock", timeout=1))
        except Timeout:
            running = running_server()
            where = f"running at {running.page}" if running else "starting"
            raise AlreadyServing(f"A garchcheck server is already {where}.") from None
        notice = folder / "shared.json"
        notice.unlink(missing_ok=True)
        settings = {
            "PREFECT_SERVER_UI_API_URL": "/api",
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
        }
        port = _usual_port() if port is None else port
        address = stack.enter_context(_started(folder, port, _password(), settings, lambda: None))
        stack.callback(notice.unlink, missing_ok=True)
        notice.write_text(json.dumps(asdict(address)))
        yield address


def running_server() -> Address | None:
    """The shared server, if it is up."""
    try:
        address = Address(**json.loads((home() / "shared.json").read_bytes()))
        # A killed server leaves its notice, and whoever has the port now must not get the password.
        with FileLock(home() / "shared.lock", timeout=0):
            return None
    except Timeout:
        return address if answers(address, 60) else None
    except (OSError, ValueError, TypeError):
        return None


def answers(address: Address, seconds: float) -> bool:
    user, _, password = address.auth.partition(":")
    try:
        with httpx.Client(trust_env=False, auth=(user, password), timeout=seconds) as client:
            return client.post(f"{address.url}/flows/count", json={}).is_success
    except httpx.TransportError:
        return False


def password_file() -> Path:
    return home() / "password"


def announce(address: Address) -> None:
    # A log file is no place for the password.
    password = address.auth if sys.stdout.isatty() else f"see {password_file()}"
    say(f"Prefect's web page: {address.page}\nPassword: {password}")


def _usual_port() -> int:
    """Prefect's own if it is free, else 0 for any."""
    try:
        socket.create_server(("127.0.0.1", _USUAL_PORT)).close()
    except OSError:
        return 0
    return _USUAL_PORT


def _password() -> str:
    """One that lasts, so that the browser need not ask again."""
    path = password_file()
    path.touch(mode=0o600)
    if ":" not in path.read_text(errors="replace"):
        path.write_text(_new_password() + "\n")
    return path.read_text().strip()


def _new_password() -> str:
    return f"garchcheck:{secrets.token_hex(16)}"


def _made_home() -> Path:
    folder = home()
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        (folder / "server.log").touch()
    except OSError as error:
        raise RunError(
            f"Prefect's server cannot keep its files in {folder}: {error.strerror}."
            " Set GARCHCHECK_HOME to another folder, or pass --direct."
        ) from None
    return folder


@contextmanager
def _started(
    folder: Path, port: int, auth: str, settings: dict[str, str], meanwhile: Callable[[], object]
) -> Iterator[Address]:
    # The user's Prefect settings are for their own server, and could name its database.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
    environment |= OFFLINE | _SETTINGS | settings
    environment |= {"PREFECT_HOME": str(folder), "PREFECT_SERVER_API_AUTH_STRING": auth}
    migrated, log_path = folder / "migrated", folder / "server.log"
    with ExitStack() as stack:
        lock = stack.enter_context(FileLock(folder / "start.lock"))  # First starts would race.
        if migrated.exists() and _is_sound(folder / "prefect.db"):
            environment["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"
            lock.release()
        else:
            migrated.unlink(missing_ok=True)
            _set_database_aside(folder)
        log = stack.enter_context(log_path.open("ab" if log_path.stat().st_size < 1e6 else "wb"))
        streams = {"stdout": subprocess.PIPE, "stderr": log}
        process = stack.enter_context(
            child("server.process", str(port), environment=environment, cwd=folder, **streams)
        )
        assert process.stdout is not None
        bound = process.stdout.readline().decode().strip()
        if port and not bound:
            raise RunError(f"Port {port} of 127.0.0.1 is taken or barred. Choose another --port.")
        address = Address(f"http://127.0.0.1:{bound}/api", auth)
        meanwhile()
        if not (bound and answers(address, _START_SECONDS)):
            raise RunError(f"The Prefect server did not start: see {log_path}, or pass --direct.")
        migrated.touch()
        lock.release()
        yield address


def _is_sound(database: Path) -> bool:
    """Whether the database is there and undamaged. Only a small one is read in full."""
    if not database.is_file():
        return False
    try:
        with closing(sqlite3.connect(database, timeout=60)) as connection:
            if not connection.execute("SELECT 1 FROM sqlite_master LIMIT 1").fetchone():
                return False
            large = database.stat().st_size > _CHECKED_BYTES
            return large or connection.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
    except sqlite3.DatabaseError as error:
        damage = sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB
        return error.sqlite_errorcode & 0xFF not in damage  # Busy or out of space is not damage.
    except UnicodeDecodeError:
        return False


def _set_database_aside(folder: Path) -> None:
    """Start afresh after an interrupted migration or a damaged file. It holds only run history."""
    for path in folder.glob("prefect.db*"):
        path.replace(folder / f"unusable-{path.name}")
