"""Constellations from NumPy, MATLAB and text files."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from phaserate.errors import InputError
from phaserate.files import read_bytes
from phaserate.formats.constellation_tables import Columns, read_constellation_table
from phaserate.formats.text import read_text
from phaserate.model.constellation import Constellation
from phaserate.model.modulations import is_modulation_name, named_constellation


def find_constellation(text: str, folder: Path) -> Constellation:
    """The constellation of that name, or else that of the file `text` in `folder`."""
    looks_like_file = any(mark in text for mark in "./\\")
    path = folder / Path(text).expanduser()
    if is_modulation_name(text) or not (looks_like_file or path.is_file()):
        return named_constellation(text)
    return read_constellation(path)


def read_constellation(path: str | Path) -> Constellation:
    """The points, and the probabilities if there are any, in a text, `.npy` or `.mat` file."""
    path = Path(path)
    suffix = path.suffix.lower()
    content = read_bytes(path) if suffix in (".npy", ".mat") else read_text(path, True)
    try:
        if isinstance(content, str):
            points, probabilities = read_constellation_table(content)
        else:
            points, probabilities = (_from_npy if suffix == ".npy" else _from_mat)(content)
        return Constellation(points, probabilities, name=path.name)
    except InputError as error:
        cause = str(error).removeprefix("modulation: ")
        raise InputError(f"modulation: {path}: {cause}") from None


def _from_npy(content: bytes) -> Columns:
    try:
        array = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"is not a NumPy array of numbers ({error})") from None
    if (columns := _columns(array)) is None:
        raise InputError(
            f"holds a {array.dtype} array of shape {array.shape}; "
            "it needs N complex points, or N rows of I, Q and perhaps a probability"
        )
    return columns


def _columns(array: Any) -> Columns | None:
    if array.dtype.kind not in "iufc":
        return None
    if array.dtype.kind == "c" and array.ndim in (1, 2) and max(array.shape) == array.size > 1:
        return array.ravel(), None
    if array.dtype.kind != "c" and array.ndim == 2 and array.shape[1] in (2, 3) and len(array) > 1:
        return array[:, 0] + 1j * array[:, 1], array[:, 2] if array.shape[1] == 3 else None
    return None


def _from_mat(content: bytes) -> Columns:
    from scipy.io import loadmat

    try:
        stored = loadmat(io.BytesIO(content))
    except NotImplementedError:
        raise InputError("is a MATLAB v7.3 file; save it with the option -v7") from None
    except Exception as error:  # a damaged file can raise nearly anything in SciPy's reader
        raise InputError(f"is not a MATLAB file that can be read ({error})") from None
    arrays = {
        name: array
        for name, array in stored.items()
        if isinstance(array, np.ndarray) and array.dtype.kind in "iufc" and not _are_labels(array)
    }
    found = {name: columns for name, array in arrays.items() if (columns := _columns(array))}
    if len(found) != 1:
        raise InputError(
            f"needs one N×2 real or N×1 complex array of points, and has {len(found)}"
            + (f": {', '.join(found)}" if found else "")
        )
    ((chosen, (points, probabilities)),) = found.items()
    vectors = {
        name: array.ravel()
        for name, array in arrays.items()
        if name != chosen and max(array.shape) == array.size == np.size(points)
    }
    if len(vectors) + (probabilities is not None) > 1:
        raise InputError(f"any of {', '.join(vectors)} could be the probabilities; keep one")
    return points, next(iter(vectors.values()), probabilities)


def _are_labels(array: Any) -> bool:
    """Bits or indices: whole numbers from 0 up. MATLAB often stores them as doubles."""
    return array.dtype.kind != "c" and bool(np.all((array >= 0) & (array == np.round(array))))
