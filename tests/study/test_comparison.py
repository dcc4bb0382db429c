from phaserate import Link
from phaserate.estimation.settings import Settings
from phaserate.study.comparison import difference
from phaserate.study.point import Point
from phaserate.study.storage import Stored


def test_two_links_at_the_ceiling_differ_by_no_more_than_an_unseen_event():
    points = [
        Point(Link("ld2", "qpsk", 30, linewidth=w), Settings(symbols=10_000)) for w in (2e5, 2e6)
    ]
    gap = difference(*(Stored(point, point.compute(), "", {}) for point in points))
    assert abs(gap.value) < 1e-6
    assert 2e-4 <= gap.stderr < 2.1e-4
