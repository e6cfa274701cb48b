"""Charts are read back as a person would: by the ticks of their axes."""

import re
from datetime import datetime
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from garchcheck.core.presentation.charts import Chart, layer
from garchcheck.tasks.rendering.figures import render_svg
from garchcheck.tasks.rendering.ticks import date_ticks, number_ticks


def drawn(*layers, **more):
    svg = render_svg(Chart("", "", "", "", list(layers), **more), wide=False)
    assert not re.search(rb"nan|inf", svg)
    return ElementTree.fromstring(svg)


def number(label):
    for name, power in ("m", "e6"), ("bn", "e9"), ("tn", "e12"):
        label = label.replace(name, power)
    return float(label.replace("\N{MINUS SIGN}", "-").replace(",", ""))


def lines_of(image):
    """The unbroken stretches of the first line, in points."""
    group = image.find("{*}g")
    unit = float(group.get("transform").removeprefix("scale(").removesuffix(")"))
    runs = group.find("{*}path").get("d").split("M")[1:]
    moves = [np.array(re.findall(r"-?\d+", run), float).reshape(-1, 2) for run in runs]
    return [unit * move.cumsum(axis=0)[1:] for move in moves]


def test_a_long_line_is_thinned_but_keeps_every_spike():
    y = np.random.default_rng(0).uniform(-1, 1, 3000)
    y[[500, 501, 2000]] = 10, -10, 5
    [points] = lines_of(drawn(layer("line", "", np.arange(3000), y)))
    height = np.interp(points[:, 1], [points[:, 1].min(), points[:, 1].max()], [10, -10])
    assert len(points) < 450 and (np.diff(points[:, 0]) >= 0).all()
    np.testing.assert_allclose(height[abs(height) > 1.1], [10, -10, 5], atol=0.05)


def test_points_lie_where_the_ticks_say_and_a_gap_breaks_the_line():
    x, y = np.array([1000, 1500, 2000, 2500, 4000]), np.array([-3, 1, np.nan, 2, 7]) * 1e-6
    image = drawn(layer("line", "", x, y))
    runs, frame = lines_of(image), image.find("{*}path").get("d")
    points = np.concatenate(runs)
    assert len(runs) == 2
    for axis, anchor, values in ((0, "middle", x), (1, "end", y)):
        marks = re.findall(rf"M([\d.]+) ([\d.]+){'vh'[axis]}", frame)
        labels = [t.text for t in image.findall(f"{{*}}text[@text-anchor='{anchor}']") if t.text]
        scale = np.polyfit([float(mark[axis]) for mark in marks], list(map(number, labels)), 1)
        read = np.polyval(scale, points[:, axis])
        np.testing.assert_allclose(read, values[[0, 1, 3, 4]], atol=abs(scale[0]) / 4)


@pytest.mark.parametrize("kind", ["line", "context", "guide", "band", "bars", "points", "marks"])
@pytest.mark.parametrize("y", [[], [0], [5, 5], [np.nan, np.inf], [1e-70, 2e-70]])
@pytest.mark.parametrize("dates", [False, True])
def test_awkward_layers_give_a_valid_image(kind, y, dates):
    image = drawn(layer(kind, "<a & b>\x01", range(len(y)), y, y), dates=dates)
    assert "<a & b>" in "".join(image.itertext())


@given(st.floats(-100, 100), st.floats(1e-5, 100), st.integers(-60, 60))
def test_number_labels_are_their_values(low, span, power):
    low, span = low * 10.0**power, span * 10.0**power
    ticks = number_ticks(low, low + span, 5)
    assert 2 <= len(ticks) <= 6
    assert all(abs(number(label) - value) < 1e-6 * span for value, label in ticks)


def test_an_axis_of_money_reads_as_money():
    assert [label for _, label in number_ticks(0, 3e5, 3)] == ["0", "100,000", "200,000", "300,000"]
    assert [label for _, label in number_ticks(0, 1.6e7, 4)] == ["0", "5m", "10m", "15m"]


@pytest.mark.parametrize(
    ("first", "last", "labels"),
    [
        ("1986-01-02", "2019-01-03", ["1990", "2000", "2010"]),
        ("2019-08-15", "2020-08-15", ["Oct", "2020", "Apr", "Jul"]),
        ("2020-02-10", "2020-06-10", ["Mar\n2020", "Apr", "May", "Jun"]),
        (
            "2020-02-28",
            "2020-03-01T23",
            ["28 Feb\n2020", "12:00", "29 Feb", "12:00", "1 Mar", "12:00"],
        ),
        (
            "2020-02-28T09:10",
            "2020-02-28T11:50",
            ["09:30\n28 Feb 2020", "10:00", "10:30", "11:00", "11:30"],
        ),
    ],
)
def test_date_labels(first, last, labels):
    days = [
        (datetime.fromisoformat(d) - datetime(1970, 1, 1)).total_seconds() / 86400
        for d in (first, last)
    ]
    assert [label for _, label in date_ticks(*days, 6)] == labels
