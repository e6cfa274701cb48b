import runpy
from pathlib import Path

from garchcheck import core

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "validation" / "render.py"


def test_the_pages_are_what_the_stored_results_give():
    script = runpy.run_path(str(SCRIPT))
    for template, page in script["PAGES"].items():
        assert page.read_text("utf-8") == script["render"](template)


def test_stored_results_hold_the_bundled_designs_published_rates():
    script = runpy.run_path(str(SCRIPT))
    for name in "moments", "joint", "boundary", "innovations":
        study = script["Study"](name, script["stored_runs"]())
        assert study.compared
        for row in study.compared:
            place = (row[key] for key in ("process", "n", "check", "test", "level"))
            assert study.design.published[*place, False].rate == row["published"]


def test_the_misses_that_validation_found_carry_a_note(dem2gbp):
    def noted(results, words):
        return any(words in note for test in results.values() for note in test.notes)

    short, whole, spare = core.fit(dem2gbp[:200]), core.fit(dem2gbp), core.fit(dem2gbp, arch=2)
    assert noted(core.cm(short), "In a short sample")
    assert not noted(core.cm(whole), "In a short sample")
    lasting = core.simulate(3000, model="gjr", omega=0.01, alpha=0.03, gamma=0.08, beta=0.925)
    assert noted(core.picm(core.fit(lasting, model="gjr"), draws=8), "this persistent")
    assert not noted(core.picm(core.fit(dem2gbp, model="gjr"), draws=8), "this persistent")
    assert noted(core.boundary(spare, draws=8), "somewhat small")
    assert not noted(core.boundary(whole, draws=8), "somewhat small")
