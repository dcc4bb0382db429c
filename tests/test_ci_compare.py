"""The check that committed results are current can fail, and forgives only rounding."""

import runpy
import shutil

import pytest
from matplotlib.image import imread, imsave
from support import ROOT

compare = runpy.run_path(str(ROOT / ".ci/compare.py"))
ROW = "OFC,5e-10,5.695041,0.00098,differs,250000,points/ofc_64qam_20db_12e45.h5"


@pytest.mark.parametrize(
    ("old", "new", "forgiven"),
    [
        ("5.695041", "5.695043", True),
        ("0.00098", "0.00099", True),
        ("5.695041", "5.695141", False),
        ("differs", "reproduced", False),
        ("250000", "250001", False),
        ("12e45", "12e46", False),
        ("h5", "h5\nmore", False),
    ],
)
def test_text(old, new, forgiven):
    assert (compare["text_difference"](ROW, ROW.replace(old, new)) is None) == forgiven


@pytest.mark.parametrize(("rate", "forgiven"), [("5.695141", True), ("5.696041", False)])
def test_particle_rates_have_more_room(rate, forgiven):
    row = ROW.replace("ofc", "ofc-physical")
    assert (compare["text_difference"](row, row.replace("5.695041", rate)) is None) == forgiven


def test_a_changed_or_missing_figure_fails(tmp_path):
    old, new = (
        shutil.copytree(ROOT / "figures", tmp_path / side / "figures").parent for side in "ab"
    )
    assert compare["main"](old, new) == 0
    picture = imread(new / "figures/audit.png")
    picture[500:540, 1000:1040, :3] = 0
    imsave(new / "figures/audit.png", picture)
    assert compare["main"](old, new) == 1
    (new / "figures/audit.png").unlink()
    assert compare["main"](old, new) == 1
