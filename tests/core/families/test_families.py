"""What every registered family promises."""

import json

import numpy as np
import pytest

from garchcheck import core
from garchcheck.core.api.families import run_family
from garchcheck.core.families import FAMILIES, load_family
from garchcheck.core.results import Summary
from garchcheck.tasks.serialising import dump, load

pytestmark = pytest.mark.parametrize("name", FAMILIES)


def test_a_draw_is_the_same_in_any_chunk(dem2gbp_fit, name):
    family = load_family(name)
    draw = family.draw or (lambda *_: {})
    prepared = family.prepare(dem2gbp_fit._estimate, family.parse({}))
    whole, part, reseeded = (draw(prepared, *x) for x in ((1, 0, 40), (1, 13, 30), (2, 0, 40)))
    for key, values in whole.items():
        np.testing.assert_array_equal(values[13:30], part[key])
    assert not whole or any((whole[key] != reseeded[key]).any() for key in whole)


def test_units_change_no_pvalue(dem2gbp, name):
    plain, scaled = (run_family(name, core.fit(dem2gbp * f), {}, 40) for f in (1, 1e-4))
    pvalues = [[test.pvalue or -1 for test in results.values()] for results in (plain, scaled)]
    assert pvalues[0] == pytest.approx(pvalues[1], rel=1e-6)


def test_a_summary_survives_the_store(dem2gbp_fit, name):
    summary = run_family(name, dem2gbp_fit, {}, 16)._summary
    assert json.loads(dump(load(Summary, dump(summary)))) == json.loads(dump(summary))
    assert all(test.name.startswith(f"{name}.") and test.null for test in summary.tests)


def test_the_library_exports_it(name):
    assert name in core.__all__ and getattr(core, name).__doc__
