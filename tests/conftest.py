import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import garchcheck.flows  # noqa: F401  # Keeps Prefect from calling home.
from garchcheck import core
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read

SHARED = Path(__file__).parents[2] / "shared" / "data"

# Tests must not reach a server that the developer has configured.
os.environ["PREFECT_API_URL"] = ""
os.environ.pop("GARCHCHECK_NOTIFY", None)
# On a slow machine a line of progress would join what a test expects on standard error.
os.environ["GARCHCHECK_PROGRESS_SECONDS"] = "0"


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party series that the papers use."""
    if not SHARED.is_dir():
        pytest.skip("the third-party series in ../shared/data are not here")
    return SHARED


@pytest.fixture(scope="session")
def shared_returns(shared):
    """Percent log returns of a Yahoo price file, read without the package's reader."""

    def returns(name, column, start, end):
        prices = pd.read_csv(shared / name, index_col=0, parse_dates=True)[column].dropna()
        return (100 * np.log(prices).diff())[start:end]

    return returns


@pytest.fixture(scope="session")
def dem2gbp():
    return read("sample:dem2gbp", ReadOptions())[0].returns


@pytest.fixture(scope="session")
def dem2gbp_fit(dem2gbp):
    return core.fit(dem2gbp)


@pytest.fixture
def browser():
    """Headless Chromium, kept off the network."""
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        launched = playwright.chromium.launch(executable_path=path, args=flags)
        yield launched
        launched.close()


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder."""
    from garchcheck.flows.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    """One home for every embedded server of the tests, since the first start is the slowest."""
    with pytest.MonkeyPatch.context() as patch:
        home = tmp_path_factory.mktemp("home")
        patch.setenv("GARCHCHECK_HOME", str(home))
        yield home


@pytest.fixture(scope="session")
def server(prefect_home):
    """The address of one Prefect server that tests share."""
    from garchcheck.flows.server.lifecycle import embedded_server

    with embedded_server() as address:
        yield address
