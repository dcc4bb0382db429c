"""The arrays in NumPy, MATLAB, HDF5 and JSON files, by their paths. Nothing is unpickled."""

import json
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from phaserate.errors import InputError
from phaserate.formats.cells import number

Found = Iterator[tuple[str, np.ndarray | None]]
"""Each name with its array, or with None for something that is no array of numbers or text."""
Wanted = Callable[[str], bool]


def from_npy(path: Path, wanted: Wanted) -> Found:
    yield from _flatten("", np.load(path, allow_pickle=False))


def from_npz(path: Path, wanted: Wanted) -> Found:
    with zipfile.ZipFile(path) as archive:
        if not all(name.endswith(".npy") for name in archive.namelist()):
            raise InputError("is a spreadsheet or an archive; save the table as CSV")
    with np.load(path, allow_pickle=False) as stored:
        for name in filter(wanted, stored.files):
            try:
                yield from _flatten(name, stored[name])
            except ValueError:  # pickled objects
                yield name, None


def from_matlab(path: Path, wanted: Wanted) -> Found:
    from scipy.io import loadmat

    with path.open("rb") as file:
        stored = loadmat(file)
    for name, value in stored.items():
        if not name.startswith("__"):
            yield from _flatten(name, value)


def from_hdf5(path: Path, wanted: Wanted) -> Found:
    """MATLAB's v7.3 is HDF5 too, with the axes reversed and with text and cells of its own."""
    import h5py

    def walk(name: str, node: Any, parents: tuple[Any, ...]) -> Found:
        kind = node.attrs.get("MATLAB_class")
        for key in node.attrs if kind is None else ():
            if not key.startswith(("MATLAB_", "H5")):
                yield from _flatten(f"{name}@{key}", np.asarray(node.attrs[key]))
        if isinstance(node, h5py.Group):
            for key in node if node not in parents else ():
                # Only hard links are followed, so a file cannot lead to another.
                if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from walk(_join(name, key), node[key], (*parents, node))
        elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            yield name, None
        elif h5py.check_ref_dtype(node.dtype):
            for index, reference in enumerate(node[()].ravel() if node not in parents else (), 1):
                yield from walk(_join(name, str(index)), node.file[reference], (*parents, node))
        elif wanted(name) and not node.attrs.get("MATLAB_empty"):
            values = np.asarray(node[()])
            if kind == b"char":
                values = np.array(["".join(map(chr, row)) for row in np.atleast_2d(values.T)])
            yield from _flatten(name, values if kind is None else values.T)

    with path.open("rb") as opened, h5py.File(opened, "r") as file:
        yield from walk("", file, ())


def from_json(text: str) -> Found:
    yield from _from_value("", json.loads(text))


def _from_value(name: str, value: Any) -> Found:
    if isinstance(value, dict):
        if value.keys() >= {"columns", "data"}:  # pandas' split form
            value = dict(
                zip(map(str, value["columns"]), zip(*value["data"], strict=True), strict=True)
            )
        if len(value) > 1 and all(key.isdigit() for key in value):
            if list(value) != [str(index) for index in range(len(value))]:
                yield from _from_value(_join(name, "label"), list(value))
            yield from _from_value(name, list(value.values()))
            return
        for key, member in value.items():
            yield from _from_value(_join(name, key), member)
    elif isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
        for key in dict.fromkeys(key for row in value for key in row):
            yield from _from_value(_join(name, key), [row.get(key) for row in value])
    elif value is not None:
        try:
            yield from _flatten(name, np.array(value))
        except ValueError:  # ragged
            yield name, None


def _join(parent: str, child: str) -> str:
    return f"{parent}/{child}" if parent else child


def _flatten(name: str, value: Any) -> Found:
    """Opens structs and cells, and drops axes of length one."""
    if not isinstance(value, np.ndarray):
        yield name, None
    elif fields := value.dtype.names:
        if [field.lower() for field in fields] in (["real", "imag"], ["re", "im"], ["r", "i"]):
            yield name, np.squeeze(value[fields[0]] + 1j * value[fields[1]])
        else:
            for field in fields:
                yield from _flatten(_join(name, field), value[field])
    elif value.dtype.kind == "O":
        members = list(value.ravel())
        if all(isinstance(member, bytes | str) for member in members):
            yield from _flatten(name, np.array(members))
        elif not all(isinstance(member, np.ndarray) for member in members):
            yield name, None
        elif members[1:] and all(m.size == 1 and m.dtype.kind in "biufcU" for m in members):
            yield from _flatten(name, np.array([member.item() for member in members]))
        else:
            for index, member in enumerate(members, start=1):
                yield from _flatten(_join(name, str(index)) if members[1:] else name, member)
    elif value.dtype.kind in "SU":
        yield (
            name,
            _from_text(
                np.squeeze(
                    np.char.decode(value, errors="replace") if value.dtype.kind == "S" else value
                )
            ),
        )
    elif value.size:
        yield name, np.squeeze(value) if value.dtype.kind in "biufc" else None


def _from_text(texts: np.ndarray) -> np.ndarray:
    """JSON has no complex numbers, so people write them as text. Strings of bits stay text."""
    values = [number(text) for text in texts.ravel().tolist()]
    if None in values or all(re.fullmatch(r"[01]{2,}", text) for text in texts.ravel()):
        return texts
    numbers = np.array(values, dtype=complex).reshape(texts.shape)
    return numbers if numbers.imag.any() else numbers.real
