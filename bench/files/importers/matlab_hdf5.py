"""Loads a version 7.3 MATLAB file, which is HDF5, into the same arrays as SciPy does for v5."""

from pathlib import Path
from typing import Any

import numpy as np

from bench.files.importers.arrays import DEEPEST
from bench.files.importers.hdf5_access import Access, obstacle
from bench.files.importers.matlab_values import Unread

_MOST_REFERENCES = 100_000
_NUMERIC = ("double", "single", "logical", "int", "uint")
_NOT_MATLABS = ("java.", "com.", "COM.")
_SUBSYSTEM = "#subsystem#"
_TOO_MANY = Unread(
    f"the limit is {_MOST_REFERENCES:,} cells and properties in a v7.3 file. Save it with -v7"
)


def load_v73(path: Path) -> tuple[dict[str, Any], Any]:
    """The variables, and the struct that holds the properties of all objects, if there is one."""
    import h5py

    with h5py.File(path, "r") as file:
        loader = _Loader(file)
        members = dict(loader.access.members(file))
        subsystem = loader.value(members[_SUBSYSTEM], False) if _SUBSYSTEM in members else None
        variables = {key: loader.value(node) for key, node in members.items() if key[0] != "#"}
        loader.access.fill()
    return variables, subsystem


class _Loader:
    def __init__(self, file: Any) -> None:
        self._file, self._references = file, 0
        self.access = Access()

    def value(self, node: Any, named: bool = True, depth: int = 0) -> Any:
        """`named` is false for what a reference leads to, which has a limit of its own."""
        import h5py

        if reason := obstacle(node):
            return Unread(reason)
        attributes = node.attrs
        kind = np.bytes_(attributes.get("MATLAB_class", "double")).decode()
        is_object = "MATLAB_object_decode" in attributes or kind in ("timeseries", "table")
        if depth > DEEPEST or "MATLAB_empty" in attributes or "MATLAB_sparse" in attributes:
            return np.zeros((0, 0))
        if isinstance(node, h5py.Group):
            is_unread = is_object and named and kind != "function_handle"
            return Unread() if is_unread else self._struct(node, named, depth + 1)
        if not isinstance(node, h5py.Dataset) or not node.shape:
            return np.zeros((0, 0))
        if is_object and kind.startswith(_NOT_MATLABS):
            return Unread()
        if h5py.check_ref_dtype(node.dtype):
            return self._cells(node, depth + 1)
        if kind == "char":
            return self.access.array(node, np.uint32).view("U1").T
        if node.dtype.names == ("real", "imag"):
            return self.access.array(node, [("real", float), ("imag", float)]).view(complex).T
        if node.dtype.kind in "biuf" and (is_object or kind.startswith(_NUMERIC)):
            return self.access.array(node).T
        return np.zeros((0, 0))

    def _struct(self, group: Any, named: bool, depth: int) -> Any:
        members = dict(self.access.members(group, named))
        self._references += len(members) * (not named)
        if self._references > _MOST_REFERENCES and not named:
            return _TOO_MANY
        fields = {key: self.value(node, named, depth) for key, node in members.items()}
        # In an array of structs, each field is a list of references with no class.
        shapes = {
            np.shape(fields[key]) if _is_list(node, fields[key]) else None
            for key, node in members.items()
        }
        shape = shapes.pop() if len(shapes) == 1 else None
        struct = np.empty(shape or (1, 1), [(key, object) for key in fields] or object)
        for key, value in fields.items():
            struct[key][... if shape else (0, 0)] = value
        return struct

    def _cells(self, node: Any, depth: int) -> Any:
        if self._references + max(node.size, np.prod(node.chunks or 0)) > _MOST_REFERENCES:
            return _TOO_MANY
        self._references += node.size
        cells = np.empty(node.shape, object)
        for index, reference in np.ndenumerate(node[()]):
            cells[index] = self.value(self._file[reference], False, depth) if reference else None
        return cells.T


def _is_list(node: Any, value: Any) -> bool:
    is_cells = isinstance(value, np.ndarray) and value.dtype == object
    return is_cells and "MATLAB_class" not in node.attrs
