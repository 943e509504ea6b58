"""Reads plain HDF5: datasets in groups, compound datasets, and the attributes that explain them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bench.files.importers.arrays import (
    DEEPEST,
    LABELS,
    WIDEST,
    Array,
    Found,
    LeftOut,
    arrays_source,
    fields_of,
    suited,
)
from bench.files.importers.hdf5_access import Access, obstacle
from bench.files.importers.source import Options, Source, reading

_KIND = "HDF5 file"
_UNITS = re.compile(r"(?:(.+)[_ ])?units?")
# What a unit may be stated for, besides a column by its name.
_QUANTITIES = ("", "length", "position", "angle", "time")


def read_hdf5(path: Path, options: Options) -> Source:
    with reading(_KIND):
        import h5py

        access = Access()
        with h5py.File(path, "r") as file:
            # The walk makes room for every array, and the rest needs their values.
            parts = list(_walk(access, "", file, {}))
            access.fill()
            return arrays_source(_KIND, (each for part in parts for each in part), options)


def _walk(access: Access, prefix: str, group: Any, units: Mapping[str, str]) -> Iterator[Found]:
    """`units` are those that the groups around this one state."""
    import h5py

    units = {**units, **{key: text[0] for key, text in _units(group).items() if len(text) == 1}}
    members = dict(access.members(group))
    is_pandas = _texts(group.attrs, "pandas_type") == ["frame"]
    for key, node in members.items():
        name = prefix + key
        if reason := obstacle(node):
            yield iter([LeftOut(name, reason)])
        elif isinstance(node, h5py.Group):
            if prefix.count(".") < DEEPEST:
                yield from _walk(access, f"{name}.", node, units)
        elif isinstance(node, h5py.Dataset) and node.shape and (dtype := _numbers(node.dtype)):
            values = access.array(node, dtype[0])
            if is_pandas:
                items = members.get(key.replace("_values", "_items"))
                yield _from_pandas(prefix, key, node, values, _listed(items))
            else:
                beside = next((members[each] for each in LABELS if each in members), None)
                yield _from_dataset(name, node, values, units, _listed(beside))


def _numbers(dtype: Any) -> list[Any]:
    """The type less all that is not a number, since text may have any size. Empty if none is."""
    if not dtype.names:
        return [dtype] * (dtype.base.kind in "biuf")
    fields = [(name, each) for name in dtype.names for each in _numbers(dtype[name])]
    return [np.dtype(fields)] if fields else []


def _from_dataset(
    name: str, node: Any, values: Any, around: Mapping[str, str], beside: Sequence[str]
) -> Found:
    stated = _units(node)
    own = stated.pop("", [])
    shared = {**around, **{key: text[0] for key, text in stated.items() if text}}

    def unit(path: str, whole: Sequence[str]) -> str:
        by_name = shared.get(path.rpartition(".")[2].casefold())
        return by_name or suited(path, [*whole, *(shared.get(key, "") for key in _QUANTITIES)])

    if fields := node.dtype.names:
        each = dict(zip(fields, own, strict=True)) if len(own) == len(fields) else {}
        whole = own * (len(own) == 1)
        units = [each.get(field) or unit(field, whole) for field in values.dtype.names]
        yield from fields_of(name, values, units)
        return
    labels = next(filter(None, (_texts(node.attrs, key) for key in LABELS)), beside)
    if values.ndim == 2 and len(labels) in values.shape and len(own) != len(labels):
        own = [unit(label, own * (len(own) == 1)) for label in labels]
    yield Array(name, _unpacked(values, node.attrs), own or [unit(name, ())], labels)


def _unpacked(values: Any, attributes: Any) -> Any:
    """The CF conventions, which netCDF files follow: a fill value, a scale and an offset."""
    for key in ("_FillValue", "missing_value"):
        if key in attributes:
            values = np.where(np.isin(values, attributes[key]), np.nan, values)
    for key, apply in (("scale_factor", np.multiply), ("add_offset", np.add)):
        if key in attributes:
            values = apply(values, float(np.ravel(attributes[key])[0]))
    return values


def _from_pandas(prefix: str, key: str, node: Any, values: Any, labels: Sequence[str]) -> Found:
    """A DataFrame in the fixed format has its index, and a block for each type of column."""
    kind = "".join(_texts(node.attrs, "kind") + _texts(node.attrs, "value_type"))
    if times := re.match(r"(datetime64|timedelta64)(?:\[(\w+))?", kind):
        values = values.view(f"{times[1]}[{times[2] or 'ns'}]")
    if key == "axis1":
        # An index with no name has a pickled None there.
        name = next((each for each in _texts(node.attrs, "name") if each != "N."), "")
        yield Array(prefix + (name or ("time" if times else "index")), values)
    elif key.endswith("_values") and values.ndim == 2:
        names = labels or [f"{key}.{n + 1}" for n in range(min(WIDEST, values.shape[1]))]
        for name, column in zip(names, values.T, strict=False):
            yield Array(prefix + name, column)


def _units(node: Any) -> dict[str, list[str]]:
    """By what each is for: `x_units` is for x, and `units` is for the empty name."""
    matches = {key: _UNITS.fullmatch(key.casefold()) for key in node.attrs}
    return {match[1] or "": _texts(node.attrs, key) for key, match in matches.items() if match}


def _texts(attributes: Any, key: str) -> list[str]:
    """An attribute that is a list of texts, or one text with commas."""
    texts = _decoded(attributes[key]) if key in attributes else []
    return [part.strip() for part in re.split("[,;]", texts[0])] if len(texts) == 1 else texts


def _listed(node: Any) -> list[str]:
    """A short dataset of texts."""
    shape = getattr(node, "shape", None)
    if not shape or obstacle(node) or max(node.nbytes, *(node.chunks or shape)) > 100 * WIDEST:
        return []
    return _decoded(node[()]) if node.dtype.kind in "SO" else []


def _decoded(value: Any) -> list[str]:
    return [
        each.decode(errors="replace") if isinstance(each, bytes) else str(each)
        for each in np.ravel(value)[:WIDEST]
        if isinstance(each, bytes | str)
    ]
