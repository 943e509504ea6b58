"""Loads the variables of a MATLAB file. SciPy reads plain ones, and mat-io the objects."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest.mock import patch

from bench.files.importers.array_numbers import asked_for
from bench.files.importers.arrays import arrays_source
from bench.files.importers.columns import words
from bench.files.importers.matlab_hdf5 import load_v73
from bench.files.importers.matlab_sizes import check_unpacked_size, has_objects
from bench.files.importers.matlab_values import Values
from bench.files.importers.source import Options, Source, reading
from rt_core.extras import install_extra_command

_KIND = "MATLAB file"
_EXPORT = (
    "save the numbers as plain arrays: t = ts.Time; data = squeeze(ts.Data); "
    "save('run.mat', 't', 'data'), or use writetable"
)
_UNREAD = f"this kind of MATLAB object is not read. In MATLAB, {_EXPORT}"
_NO_LIBRARY = (
    "reading MATLAB objects such as timeseries and tables needs mat-io, from the import extra. "
    f"Run: {install_extra_command('import')}\nOr, in MATLAB, {_EXPORT}"
)


def read_matlab(path: Path, version: str, options: Options) -> Source:
    """`version` is 4, 5 (which stands for 6 and 7 too) or 7.3."""
    has_library = find_spec("matio") is not None
    with reading(_KIND), warnings.catch_warnings(action="ignore"):
        if version == "7.3":
            variables, subsystem = load_v73(path)
            if has_library and subsystem is not None:
                _attach_objects(variables, subsystem)
        else:
            variables = _load_v5(path, version, has_library)
        # The signals of a structure with time can still be asked for by their place in it.
        asked = [name for names in asked_for(options).values() for name in names]
        by_place = any(name.isdecimal() or "values" in words(name) for name in asked)
        values = Values(_UNREAD if has_library else _NO_LIBRARY, by_place)
        found = (
            each
            for name, value in variables.items()
            if not name.startswith("__")
            for each in values.walk(name, value)
        )
        return arrays_source(_KIND, found, options)


def _load_v5(path: Path, version: str, has_library: bool) -> dict[str, Any]:
    from scipy.io import loadmat

    with path.open("rb") as file:
        if version == "5":
            check_unpacked_size(file)
            if has_library and has_objects(file):
                from matio import load_from_mat  # type: ignore[import-untyped]

                # If the objects defeat it, SciPy may still read the plain variables.
                with _without_enumerations(), suppress(Exception):
                    return dict(load_from_mat(path, raw_data=True))
        file.seek(0)
        return dict(loadmat(file))


def _attach_objects(variables: dict[str, Any], cells: Any) -> None:
    """Put each object in the place of its number. mat-io's own reader has no limits."""
    from matio.subsystem import MatSubsystem  # type: ignore[import-untyped]

    subsystem = MatSubsystem("<", raw_data=True)
    subsystem.load_subsystem(cells)
    if subsystem.version is not None:
        with _without_enumerations():
            for name, value in variables.items():
                variables[name] = subsystem.check_prop_for_opaque(value)


@contextmanager
def _without_enumerations() -> Iterator[None]:
    """They hold no signal, and in raw mode mat-io loses any object that contains one."""
    from matio.subsystem import MatSubsystem

    with patch.object(MatSubsystem, "load_mcos_enumeration", lambda *_, **__: None):
        yield
