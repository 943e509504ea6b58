"""Maps a device's own time onto the loop's clock."""

from rt_core.clock import SECOND

# The most by which a device's crystal may run slow against ours.
_DRIFT = 2e-4
# A message this much later than the quickest means that the device's clock has been reset.
_RESET_NS = 2 * SECOND


class SourceClock:
    """Takes the quickest delivery seen as the offset, so bunched arrivals keep their spacing."""

    def __init__(self) -> None:
        self._offset_ns: int | None = None
        self._arrived_ns = 0

    def sent_ns(self, source_ns: int, arrived_ns: int) -> int:
        """When a message stamped `source_ns` was sent. It is never after `arrived_ns`."""
        offset_ns = arrived_ns - source_ns
        if self._offset_ns is not None and offset_ns - self._offset_ns < _RESET_NS:
            drift_ns = round(_DRIFT * (arrived_ns - self._arrived_ns))
            offset_ns = min(offset_ns, self._offset_ns + drift_ns)
        self._offset_ns, self._arrived_ns = offset_ns, arrived_ns
        return source_ns + offset_ns
