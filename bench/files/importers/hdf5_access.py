"""Opens the parts of an HDF5 file within limits, and never anything outside the file."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bench.files.importers.source import LARGEST_BYTES, TooLargeError
from rt_core.log.unpacking import too_large

MOST_VARIABLES = 10_000
_SMALL_BYTES = 4096


class Access:
    """Arrays are handed out empty, and `fill` reads them once their total size is known."""

    def __init__(self) -> None:
        self._visits = self._bytes = 0
        self._waiting: list[tuple[Any, Any]] = []

    def members(self, group: Any, counted: bool = True) -> Iterator[tuple[str, Any]]:
        """Each name with its group or dataset, or with None for a link to another file."""
        import h5py

        for key in group:
            # Groups can hold each other, so that a small file has no end of names.
            self._visits += counted
            if self._visits > MOST_VARIABLES:
                raise TooLargeError(f"it has too many variables; the limit is {MOST_VARIABLES:,}")
            link = group.get(key, getlink=True)
            # A soft link is another name for something that is found anyway.
            if not isinstance(link, h5py.SoftLink):
                yield key, group[key] if isinstance(link, h5py.HardLink) else None

    def array(self, dataset: Any, dtype: Any = None) -> Any:
        dtype = np.dtype(dtype or dataset.dtype)
        # A chunk is unpacked whole, however little of it is used.
        size = max(dataset.size, math.prod(dataset.chunks or ())) * dtype.itemsize
        self._bytes += size
        if self._bytes > LARGEST_BYTES:
            raise too_large("it", LARGEST_BYTES)
        values = np.zeros(dataset.shape, dtype)
        if size > _SMALL_BYTES:
            self._waiting.append((dataset, values))
        elif values.size:
            dataset.read_direct(values)
        return values

    def fill(self) -> None:
        while self._waiting:
            dataset, values = self._waiting.pop()
            if values.size:
                dataset.read_direct(values)


def obstacle(node: Any) -> str | None:
    """Why a member's data will not be read, if so."""
    import h5py

    is_dataset = isinstance(node, h5py.Dataset)
    if node is None or (is_dataset and (node.external or node.is_virtual)):
        return "links and data in other files are not followed. Copy the data into this file"
    if is_dataset and node.chunks:
        settings = node.id.get_create_plist()
        filters = [settings.get_filter(n)[0] for n in range(settings.get_nfilters())]
        if not all(map(h5py.h5z.filter_avail, filters)):
            return "the compression needs a plugin. Save the file with gzip compression"
    return None
