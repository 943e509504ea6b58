"""The supervisor's view of its inputs: which are silent, which disagree, and what they show."""

from collections.abc import Iterator, Mapping, Sequence

from rt_core.clock import nanoseconds
from rt_core.cross_check import CrossCheck
from rt_core.envelope import Envelope
from rt_core.messages import BoardStatus, Estimate, Event, Measurement, Mode, Quantity
from rt_core.rejected_motion import RejectedMotion
from rt_core.sensor_monitor import SensorMonitor
from rt_core.settings import Positive, Settings, Share, Switch
from rt_core.vehicle import Sensor

BOARD = "board"
_POSE = ("position_m", "heading_rad", "quaternion")
_MISSED_BEFORE_LANDING = 6
# The fastest that a person could send a vehicle, in m/s and in rad/s.
_SHOVED: dict[Quantity, float] = {"position_m": 2.0, "heading_rad": 10.0}
_WHICH_IS_WRONG = "Either may be wrong: check them with `airbed check --rig hardware`"


class SupervisorSettings(Settings):
    """The timeouts and thresholds with which the supervisor detects failures."""

    coast_after_s: Positive = 0.3
    """After this long without a valid position or heading, the vehicle coasts with its thrusters
    off. A slow sensor is always allowed three sample periods plus its latency.
    """
    pose_lost_s: Positive = 1.0
    """After this long without a valid position or heading, the vehicle lands. A slow sensor is
    always allowed six sample periods plus its latency.
    """
    stale_after_s: Positive = 0.5
    """After this long without a message, the board or a sensor counts as lost; a slow sensor is
    allowed three sample periods plus its latency. The vehicle lands if it loses the board or its
    only source of a rate, such as the gyro.
    """
    ready_within_s: Positive = 5.0
    """The time allowed after arming for every sensor to report, the board to arm and the estimator
    to give a pose. After that, the run ends without lift-off.
    """
    overrun_share: Share = 0.3
    """The vehicle lands if the loop misses more than this fraction of its last 200 deadlines. A
    single stall does not count, however long it is.
    """
    hung_after_s: Positive = 3.0
    """The watchdog ends the run if one tick takes longer than this in real time. Raise it to use a
    debugger in simulation.
    """
    disagreement_m: Positive = 0.05
    """The vehicle lands if two live sources of position differ by more than this for half a second.
    Their noise, and the distance moved in 0.2 s, are allowed besides.
    """
    disagreement_rad: Positive = 0.2
    """The same for two sources of heading, and for a heading against what a gyro has measured in
    the last two seconds.
    """
    check_motion: Switch = True
    """Whether to compare the motion on a table with the commands, which finds a stuck valve, lost
    air, a reversed nozzle and a push. Turn it off if a steady force, such as a tether's, takes over
    half of one thruster to hold.
    """


class InputHealth:
    """Only on a table, where there is an `envelope`, are readings held against each other."""

    def __init__(
        self, settings: SupervisorSettings, sensors: Mapping[str, Sensor], envelope: Envelope | None
    ) -> None:
        fastest: dict[Quantity, float] = {}
        if envelope:
            limits = envelope.limits
            fastest = {"position_m": limits.speed_mps, "heading_rad": limits.spin_radps}
        self._envelope = envelope
        self._monitor = monitor = SensorMonitor(sensors, fastest)
        self._rejected = RejectedMotion(sensors)
        self._cross_check = CrossCheck(
            sensors,
            {"position_m": settings.disagreement_m, "heading_rad": settings.disagreement_rad},
        )
        self._has_redundancy = len(sensors) > 1 or "yaw_rate_radps" in monitor.sources_of
        self._stale_ns = monitor.limits_ns(settings.stale_after_s)
        self._stale_ns[BOARD] = nanoseconds(settings.stale_after_s)
        self._coast_ns = monitor.limits_ns(settings.coast_after_s)
        self._lost_ns = monitor.limits_ns(settings.pose_lost_s, _MISSED_BEFORE_LANDING)
        self._soonest_ns = {
            name: min(limit_ns, self._coast_ns.get(name, limit_ns))
            for name, limit_ns in self._stale_ns.items()
        }
        self._jumped: list[Measurement] = []
        self._silent: list[str] = []

    def accepts(self, reading: Measurement, afloat: bool) -> bool:
        """Whether a reading is plausible enough to pass to the estimator."""
        validity = self._monitor.validity(reading, afloat)
        if validity == "jumped":
            self._jumped.append(reading)
        return validity == "valid"

    def allow_overspeed(self) -> None:
        """A vehicle that brakes may be far over its limits, so only more than a shove is a jump."""
        fastest = self._monitor.fastest
        self._monitor.fastest = {key: max(fastest[key], _SHOVED[key]) for key in fastest}

    def hear_board(self, status: BoardStatus) -> None:
        self._monitor.heard_ns[BOARD] = status.arrived_ns

    def weigh(
        self, accepted: Sequence[Measurement], estimate: Estimate | None, afloat: bool
    ) -> list[Event]:
        """Take note of what the estimator made of this tick's readings, and return any trips.

        A reading that it rejected does not count as heard, but is still evidence.
        """
        jumped, self._jumped = self._jumped, []
        rejected = []
        for reading in accepted:
            if estimate and reading.source in estimate.rejected:
                rejected.append(reading)
            else:
                self._monitor.hear(reading)
                self._rejected.end_run(reading)
        self._monitor.end_tick()
        if not (afloat and estimate and self._envelope):
            return []
        trips = [
            *self._breaches(rejected, estimate, False),
            *self._breaches(jumped, estimate, True),
        ]
        for reading in (*accepted, *jumped) if self._has_redundancy else ():
            if how := self._cross_check.disagreement(reading, estimate):
                trips.append(_trip("sources_disagree", f"{how}. {_WHICH_IS_WRONG}"))
        return trips

    def missing(self, now_ns: int) -> str | None:
        """Why the inputs are not all there for lift-off, or None if they are."""
        late = self._monitor.late(now_ns, self._stale_ns)
        return self._monitor.explain(now_ns, late[0]) if late else None

    def is_blind(self, now_ns: int) -> bool:
        """Whether the pose is too old to thrust on."""
        return self._pose_missing(now_ns, self._coast_ns) is not None

    def lost(self, now_ns: int) -> Event | None:
        """The trip for a lost pose or a lost board, without which nothing can be done."""
        monitor = self._monitor
        if source := self._pose_missing(now_ns, self._lost_ns):
            return _trip("pose_lost", monitor.explain(now_ns, source))
        if BOARD in monitor.late(now_ns, self._stale_ns):
            return _trip("stale_input", monitor.explain(now_ns, BOARD))
        return None

    def judge(self, now_ns: int, mode: Mode) -> tuple[Mode, list[Event]]:
        """In flight: whether to fly or to coast, and the events. A trip among them overrides it."""
        monitor = self._monitor
        if not (self._silent or mode == "coasting" or monitor.late(now_ns, self._soonest_ns)):
            return mode, []
        if lost := self.lost(now_ns):
            return mode, [lost]
        if source := self._pose_missing(now_ns, self._coast_ns):
            coasting = Event("coasting", monitor.explain(now_ns, source))
            return "coasting", [coasting] if mode != "coasting" else []
        stale = monitor.late(now_ns, self._stale_ns)
        if trip := next(self._trips_for(stale, now_ns), None):
            return mode, [trip]
        events = [Event("pose_regained", "thrust resumes")] if mode == "coasting" else []
        events += [
            Event("source_lost", f"{monitor.explain(now_ns, source)}; flying on the others")
            for source in stale
            if source not in self._silent
        ]
        self._silent = stale
        return "flying", events

    def _trips_for(self, stale: Sequence[str], now_ns: int) -> Iterator[Event]:
        """It flies on without a source only if that is silent, and others measure the same."""
        monitor = self._monitor
        for source in stale if self._envelope else ():
            if monitor.is_contradicted(source, self._stale_ns[source]):
                how = f"{source} is live, but the other sensors contradict it"
                yield _trip("sources_disagree", f"{how}. {_WHICH_IS_WRONG}")
        for quantity in monitor.unmeasured(stale):
            if quantity not in _POSE:
                yield _trip("stale_input", monitor.explain(now_ns, monitor.sources_of[quantity][0]))

    def _breaches(
        self, readings: Sequence[Measurement], estimate: Estimate, jumped: bool
    ) -> Iterator[Event]:
        for reading in readings:
            state = self._rejected.state(reading, estimate, jumped)
            if state and self._envelope and (breach := self._envelope.breach(state)):
                yield _trip(breach.name, f"by the readings of {reading.source}, {breach.detail}")

    def _pose_missing(self, now_ns: int, limits_ns: Mapping[str, int]) -> str | None:
        """If every source of position, or of heading, has timed out, the name of one of them."""
        monitor = self._monitor
        for quantity in monitor.unmeasured(monitor.late(now_ns, limits_ns)):
            if quantity in _POSE:
                return monitor.sources_of[quantity][0]
        return None


def _trip(name: str, detail: str) -> Event:
    return Event(name, detail, trip=True)
