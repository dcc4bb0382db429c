import numpy as np
import pytest
from scipy.io import savemat

from phaserate import Constellation, InputError, read_constellation

POINTS = np.array([-3 + 0.5j, 1.25 - 1j, 2 + 2j, -1.5j])
PROBABILITIES = np.array([0.1, 0.2, 0.3, 0.4])
PAIRS = np.stack([POINTS.real, POINTS.imag], axis=1)
CLEAN = "I,Q\n-3,0.5\n1.25,-1\n2,2\n0,-1.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content):
    file = tmp_path / "points.txt"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_constellation(file)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN[4:],
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.encode("utf-8-sig"),
        CLEAN[4:].encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        GERMAN,
        GERMAN[4:],
        GERMAN.replace(";", "\t"),
        GERMAN.replace(";", " "),
        "sep=;\n" + GERMAN,
        ("Konstellation für 300 GHz;\n;\n" + GERMAN + ";\n\n").encode("cp1252"),
        "My 4 points\n\n" + CLEAN[4:],
        "  -3.   5.e-1\n 1.25  -1.\n\n  2.    2.\n  0.   -1.5",
        "# Q I\n0.5 -3\n-1 1.25\n# a remark, 2 3\n2 2\n-1.5 0\n",
        'label,"Real (V)","Imag (V)"\n00,"−3",0.5\n01,1.25,-1\n10,2,2\n11,0,-1.5\n',
        'I,Q\n-3,"0,5"\n"1,25",-1\n2,2\n0,"-1,5"\n',
        "-3+0.5j\n1.25 - 1i\n(2+2j)\n-1.5j\n",
    ],
)
def test_ways_to_save_the_same_points(tmp_path, content):
    assert read(tmp_path, content) == Constellation(POINTS)


@pytest.mark.parametrize(
    "content",
    [
        "-3 0.5 0.1\n1.25 -1 0.2\n2 2 0.3\n0 -1.5 0.4\n",
        "Probability;I;Q\n0,1;-3;0,5\n0,2;1,25;-1\n0,3;2;2\n0,4;0;-1,5\n",
        "-3+0.5j,0.1\n1.25-1j,0.2\n2+2j,0.3\n-1.5j,0.4\n",
    ],
)
def test_probabilities_come_along(tmp_path, content):
    assert read(tmp_path, content) == Constellation(POINTS, PROBABILITIES)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        (CLEAN.replace(".", ","), "line 2 has 3 columns under 2 headings"),
        ("-3,0,0,5\n1,25,-1,0\n", "4 columns.*decimal commas"),
        ("1,1,0.5\n-1,1,0.4\n", "add up to 0.9"),
        ("1,1\n-1\n2,2\n", "line 2 has 1 columns"),
        ("1,1\n-1,x\n2,2\n", "line 2: 'x' is not a number"),
        ("1,l\n-1,1\n2,2\n", "line 1: 'l' is not a number"),
        ("1,\n-1,1\n2,2\n", "line 1 has 1"),
        ("1,1\n(1.5),1\n", "line 2: '.1.5.' is not a number"),
        ("#DIV/0!,1\n-1,1\n2,2\n", "line 1: '#DIV/0!' is not a number"),
        ("1,200\t1\n-0.5\t1\n", "one decimal mark"),
        ("1,1\n-1,nan\n", "point 2 is not finite"),
        ("I,Q,weight\n1,1,0.9\n-1,1,0.1\n", "'weight' is unknown"),
        (b"PK\x03\x04\x00\x00" + b"x" * 50, "not a text file"),
    ],
)
def test_an_ambiguous_or_broken_file_names_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"points.txt.*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize("array", [POINTS, POINTS[:, None], PAIRS])
def test_npy(tmp_path, array):
    np.save(tmp_path / "points.npy", array)
    assert read_constellation(tmp_path / "points.npy") == Constellation(POINTS)


@pytest.mark.parametrize("label_type", [np.uint8, float])
@pytest.mark.parametrize("array", [POINTS[:, None], PAIRS])
def test_mat_beside_labels_of_the_same_shape(tmp_path, array, label_type):
    labels = np.array([[0, 0], [0, 1], [1, 1], [1, 0]], dtype=label_type)
    savemat(tmp_path / "points.mat", {"L": labels, "X": array, "snr": 12.5, "note": "text"})
    assert read_constellation(tmp_path / "points.mat") == Constellation(POINTS)
    savemat(tmp_path / "points.mat", {"L": labels, "X": array, "P": PROBABILITIES})
    assert read_constellation(tmp_path / "points.mat") == Constellation(POINTS, PROBABILITIES)


def test_binary_files_that_cannot_be_used(tmp_path):
    savemat(tmp_path / "two.mat", {"A": PAIRS, "B": POINTS})
    np.save(tmp_path / "pickled.npy", np.array([{}, {}]), allow_pickle=True)
    (tmp_path / "broken.mat").write_bytes(b"MATLAB")
    causes = {
        "two.mat": "has 2: A, B",
        "pickled.npy": "not a NumPy array",
        "broken.mat": "not a MATLAB",
    }
    for name, cause in (causes | {"absent.csv": "cannot be read"}).items():
        with pytest.raises(InputError, match=cause):
            read_constellation(tmp_path / name)
