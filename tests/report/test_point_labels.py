import pytest
from matplotlib.figure import Figure

from phaserate.report.point_labels import label_point, place_labels


@pytest.mark.parametrize("slope", [0, 0.4, -0.4, 50])
@pytest.mark.parametrize("x", [-0.97, 0, 0.97])
def test_labels_keep_off_the_curve_the_frame_and_each_other(slope, x):
    figure = Figure()
    axes = figure.subplots(subplot_kw={"xlim": (-1, 1), "ylim": (-1, 1)})
    (line,) = axes.plot([x - 2, x + 2], [-2 * slope, 2 * slope])
    for words in ("3.08", "0.25"):
        label_point(axes, words, (x, 0), "black")
    place_labels(figure)
    first, second = (label.get_window_extent() for label in axes.texts)
    curve = line.get_transform().transform_path(line.get_path())
    assert not first.overlaps(second)
    for box in (first, second):
        assert axes.bbox.count_contains(box.get_points()) == 2
        assert not curve.intersects_bbox(box, filled=False)
