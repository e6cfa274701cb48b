"""Names and ids from a user's file stay text in every output, and never become a path."""

import csv
import json
import re
from html.parser import HTMLParser

import pandas as pd
import pytest
import xarray as xr

QUICK = ("--direct", "--tests", "spec", "--draws", "19", "--out", "a/b/out", "--store", "store")
MARKUP = '"><img src=x onerror=planted()><script>planted()</script>{{7*7}}'
LATEX = r"\input{planted} 5% & $\frac$ #_^~"
FORMULA = "=1+1"
CLIMBING = "../../../planted"
ESCAPE = "\x1b]0;planted\x07\x1b[2J[bold]"


class Page(HTMLParser):
    """The text that a reader sees, and everything else that a browser would act on."""

    def __init__(self, path):
        super().__init__()
        self.text, self.active, self.links = "", "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.active += "".join(value or "" for name, value in attributes if name.startswith("on"))
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        if self.cdata_elem:
            self.active += data
        else:
            self.text += data


def assert_inert(folder, ran, names, status=0):
    out = folder / "a/b/out"
    assert ran.status == status, ran.err
    assert not re.search("[\x1b\x07]", ran.out + ran.err)
    results = json.loads((out / "results.json").read_text(encoding="utf-8"))["results"]
    assert [result["series"] for result in results] == names

    pages = {path: Page(path) for path in out.rglob("*.html")}
    for path, page in pages.items():
        assert "planted" not in page.active
        for link in page.links:
            if not link.startswith(("#", "data:")):
                target = (path.parent / link.partition("#")[0]).resolve()
                assert target.is_relative_to(out) and target.exists()
    seen = "".join(page.text for page in pages.values())
    assert all(name in seen for name in names if name.isprintable())

    latex = (out / "tables.tex").read_text(encoding="utf-8").split("\n", 1)[1]
    assert r"\input" not in latex and r"\frac" not in latex and "\x1b" not in latex
    assert not re.search(r"(?<!\\)(5%|#|\$\\)", latex)

    with (out / "results.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len({row["series"] for row in rows}) == len(names)
    assert not any(row["series"].startswith(tuple("=+-@\t\r")) for row in rows)

    tree = xr.open_datatree(out / "arrays.zarr", engine="zarr")
    assert all("returns" in tree[result["group"]] for result in results if "error" not in result)
    written = [path for path in folder.rglob("*") if path.is_file()]
    outside = [p for p in written if not (p.is_relative_to(out) or folder / "store" in p.parents)]
    assert outside == [folder / "in.csv"]


@pytest.fixture
def returns(dem2gbp):
    return pd.Series(dem2gbp[:250], pd.bdate_range("2020-01-01", periods=250, name="Date"))


def test_a_hostile_column_name(cli, tmp_path, returns):
    name = FORMULA + MARKUP + LATEX + CLIMBING
    returns.rename(name).to_csv(tmp_path / "in.csv")
    assert_inert(tmp_path, cli("run", "in.csv", *QUICK), [name])


def test_hostile_ids(cli, tmp_path, returns):
    names = [FORMULA + MARKUP, LATEX + ESCAPE, CLIMBING, str(tmp_path / "planted"), "x" * 300]
    series = dict.fromkeys(names, returns) | {f"@{MARKUP}{ESCAPE}": returns * 0}
    pd.concat(series, names=["id"]).rename("r").to_csv(tmp_path / "in.csv")
    ran = cli("run", "in.csv", "--by", "id", *QUICK)
    # The constant series fails, so that its message is tested too.
    assert_inert(tmp_path, ran, list(series), status=1)


def test_a_hostile_cell_cannot_drive_the_terminal(cli, tmp_path):
    (tmp_path / "in.csv").write_text(f"Date,r\n2020-01-01,1\n2020-01-02,{ESCAPE}\n2020-01-03,-1\n")
    ran = cli("run", "in.csv", *QUICK)
    assert ran.status == 2 and "line 3" in ran.err and "\x1b" not in ran.err
