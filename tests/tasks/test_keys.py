"""What an upgrade recomputes. Each case edits a copy of the package, and asks it for its keys."""

import ast
import gc
import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from garchcheck import core
from garchcheck.core import digests
from garchcheck.core.families import FAMILIES, load_family
from garchcheck.core.models.registry import build_model
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read
from garchcheck.data.store.entries import Store
from garchcheck.tasks.bootstrap import FamilyRun, bootstrap, summarise_step
from garchcheck.tasks.fit import fit_step, residuals_step

SPEC = "core/families/spec/__init__.py"
EVERYTHING = {"fit", "spec", "picm", "summary"}
EDITS = {
    "comment": ("core/kernels/newton.py", "\nCAP =", "\n# A comment.\nCAP =", set()),
    "docstring": (SPEC, "Steps 2 to 4", "The steps", set()),
    "caption": (SPEC, "It stays between", "It keeps between", {"summary"}),
    "note": (SPEC, "    if shrunk:", "    if len(shrunk) > 1:", {"summary"}),
    "warning": ("core/estimation/fit_warnings.py", "_SAMPLE = 250", "_SAMPLE = 9", set()),
    "error": ("core/estimation/qmle.py", "are too few", "will not do", set()),
    "message": (
        "core/models/variance/base.py",
        "After a rise and",
        "After a gain and",
        {"summary"},
    ),
    "any other text": (SPEC, '(seed, "spec")', '(seed, "a stream of draws")', {"spec", "summary"}),
    "new family": ("core/families/__init__.py", ' "spec",', ' "new", "spec",', set()),
    "other family": ("core/families/icm/wild.py", "np.sqrt(5)", "np.sqrt(6)", {"picm"}),
    "other model": ("core/models/variance/egarch.py", "1.5 *", "1.4 *", set()),
    "statistic": (
        "core/families/spec/marked.py",
        "- 1) * norm",
        "- 2) * norm",
        {"spec", "summary"},
    ),
    "threshold": (SPEC, "(-1 / 3) / 50 if", "(-1 / 3) / 40 if", {"spec", "summary"}),
    "stage": ("tasks/bootstrap.py", '"start": start', '"start": +start', EVERYTHING - {"fit"}),
    "stream": ("core/bootstrap/__init__.py", "DC835", "DC837", EVERYTHING - {"fit"}),
    "optimiser": ("core/kernels/newton.py", "_PASSES = 400", "_PASSES = 300", EVERYTHING),
    "model": ("core/models/variance/garch.py", "return x\n", "return x * 2.0\n", EVERYTHING),
    "arithmetic": ("core/kernels/codegen/elementary.py", "1023.0", "1022.0", EVERYTHING),
}


@pytest.fixture
def copy(tmp_path):
    for name in ("core", "data", "tasks", "flows"):
        source, target = Path(core.__file__).parents[1] / name, tmp_path / "garchcheck" / name
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("*.pyc", "digests.json"))
    return tmp_path / "garchcheck"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def from_copy(folder, *arguments):
    main = "from garchcheck.flows.cli import main; raise SystemExit(main())"
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-c", main, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def keys():
    for name in ("_sources", "source_digest", "_known", "_module", "_definition"):
        getattr(digests, name).cache_clear()
    [series] = read("sample:dem2gbp", ReadOptions())
    fitted = fit_step("", series, build_model("garch", "constant", 1, 1)).key
    spec, picm = (FamilyRun(residuals_step(fitted).key, name, "{}") for name in ("spec", "picm"))
    summary = summarise_step(spec, ["chunk"], 0, 99).key
    return {"fit": fitted, "spec": spec.stream(0), "picm": picm.stream(0), "summary": summary}


@pytest.mark.parametrize("name", FAMILIES)
def test_no_family_draws_depend_on_its_report(name):
    family = load_family(name)
    roots = map(digests.root_of, filter(None, [bootstrap, family.prepare, family.draw]))
    reached = digests.reach(tuple(roots))
    assert "core.models.model:Model" in reached
    assert digests.root_of(family.summarise) not in reached


@pytest.mark.parametrize("kind", EDITS)
def test_an_edit_changes_the_keys_that_it_can_affect_and_no_others(kind, copy, monkeypatch):
    name, old, new, expected = EDITS[kind]
    edit(copy / name, old, new)
    with monkeypatch.context() as patch:
        patch.setattr(digests, "_FOLDER", copy)
        edited = keys()
    assert {stage for stage, key in keys().items() if edited[stage] != key} == expected


def test_words_that_decide_a_number_count(copy, monkeypatch):
    found = []
    with monkeypatch.context() as patch:
        patch.setattr(digests, "_FOLDER", copy)
        for old, new in [
            ("spec", "one stream of draws"),
            ("one stream of draws", "a row of draws"),
        ]:
            edit(copy / SPEC, f'(seed, "{old}")', f'(seed, "{new}")')
            found.append(keys()["spec"])
    assert len({*found, keys()["spec"]}) == 3


@pytest.mark.slow
def test_moved_code_keeps_its_keys_and_its_entries(copy, cli, tmp_path):
    run = "run", "sample:dem2gbp", "--tests", "spec", "--draws", "8", "--direct", "--json"
    assert cli(*run).status == 0
    before = set(Store.at(Path("garchcheck-store")).entries())
    (copy / "tasks/fit.py").rename(copy / "tasks/fitting.py")
    for path in [*copy.glob("tasks/*.py"), *copy.glob("flows/**/*.py")]:
        text = path.read_text().replace("from .fit import", "from .fitting import")
        path.write_text(text.replace("tasks.fit import", "tasks.fitting import") + "# A comment.\n")
    assert json.loads(from_copy(tmp_path, "status", "--json").stdout)["outdated"]["entries"] == 0
    assert json.loads(from_copy(tmp_path, *run).stdout)["work"]["draws_reused"] == 8
    assert set(Store.at(Path("garchcheck-store")).entries()) == before


def test_fields_that_a_newer_python_adds_change_no_digest(monkeypatch):
    """Python 3.12 gives functions and classes `type_params`, which are empty here."""
    before = keys()
    for kind in (ast.FunctionDef, ast.ClassDef):
        monkeypatch.setattr(kind, "_fields", (*kind._fields, "added"))
        monkeypatch.setattr(kind, "added", [], raising=False)
    monkeypatch.setattr(digests, "_known", cache(dict))
    assert keys() == before


def test_digests_kept_on_disk_serve_only_the_same_source_and_only_if_whole(copy, tmp_path):
    code = "from garchcheck.core import digests as d"
    code += "; print(d.code_digest('core.kernels.lanes:empty'), d._module.cache_info().misses > 0)"

    def digest_and_whether_parsed():
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output(
            [sys.executable, "-c", code], env=environment, text=True
        ).split()

    first, _ = digest_and_whether_parsed()
    assert digest_and_whether_parsed() == [first, "False"]
    edit(next(copy.glob("core/__pycache__/digests.json")), first, first[::-1])
    assert digest_and_whether_parsed() == [first, "True"]
    edit(copy / "core/kernels/lanes.py", "LANES = 8", "LANES = 4")
    assert digest_and_whether_parsed()[0] != first


@pytest.mark.slow
def test_an_upgrade_keeps_the_draws_or_says_that_it_cannot(copy, cli, tmp_path):
    run = "run", "sample:dem2gbp", "--tests", "spec", "--draws", "40", "--direct", "--json"

    assert cli(*run).json["work"]["draws_computed"] == 40
    edit(copy / SPEC, *EDITS["caption"][1:3])
    kept = from_copy(tmp_path, *run)
    assert json.loads(kept.stdout)["work"]["draws_reused"] == 40 and not kept.stderr
    edit(copy / SPEC, *EDITS["threshold"][1:3])
    anew = from_copy(tmp_path, *run)
    assert json.loads(anew.stdout)["work"]["draws_computed"] == 40
    assert anew.stderr.count("Another version computed the stored draws of this job") == 1

    # Back in this version: the others made draws, two timings, summaries and reports.
    assert cli("status", "--json").json["outdated"]["entries"] == 7
    assert "clean --outdated" in cli("status").out
    assert "Removed 7 entries" in cli("clean", "--outdated").out
    assert cli("status", "--json").json["outdated"]["entries"] == 0
    assert cli(*run).json["work"] == {"draws_computed": 0, "draws_reused": 40}


def test_a_parse_is_not_interrupted_by_another():
    """A collection can let another thread in. Python 3.11 then raises a SystemError."""
    source, threshold = Path(digests.__file__).read_bytes(), gc.get_threshold()
    gc.callbacks.append(interrupt := lambda *_: ast.parse("x"))
    gc.set_threshold(700)
    try:
        parsed = digests._parse(source)
    finally:
        gc.callbacks.remove(interrupt)
        gc.set_threshold(*threshold)
    assert gc.isenabled()
    assert ast.dump(parsed) == ast.dump(ast.parse(source))
