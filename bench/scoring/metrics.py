"""The metrics that a run is judged by. A member's name, in lower case, is its key in files."""

from collections.abc import Iterable
from enum import Enum
from typing import Literal

from bench.scoring.reducers import (
    Final,
    Maximum,
    Mean,
    Minimum,
    Reducer,
    RootMeanSquare,
    SettlingTime,
    Total,
)
from bench.scoring.units import show


class Metric(Enum):
    """Each has a label, an SI unit, a reducer, the direction that is worse, and a definition."""

    # fmt: off
    MEAN_ABS_ERROR_X_M = (
        "Mean error in x", "m", Mean, "higher",
        "Mean absolute tracking error in x.",
    )
    MEAN_ABS_ERROR_Y_M = (
        "Mean error in y", "m", Mean, "higher",
        "Mean absolute tracking error in y.",
    )
    MEAN_ABS_ERROR_Z_M = (
        "Mean error in z", "m", Mean, "higher",
        "Mean absolute tracking error in z.",
    )
    MEAN_ABS_ERROR_PSI_RAD = (
        "Mean heading error", "rad", Mean, "higher",
        "Mean absolute heading error.",
    )
    MAX_ERROR_M = (
        "Largest position error", "m", Maximum, "higher",
        "Largest distance from the reference.",
    )
    MEAN_ATTITUDE_ERROR_RAD = (
        "Mean attitude error", "rad", Mean, "higher",
        "Mean angle of the rotation from the reference attitude, in six degrees of freedom.",
    )
    MAX_ATTITUDE_ERROR_RAD = (
        "Largest attitude error", "rad", Maximum, "higher",
        "Largest angle of that rotation.",
    )
    END_ERROR_RAD = (
        "Attitude error at the end", "rad", Final, "higher",
        "That angle when the flight ends, for a guidance with a destination.",
    )
    END_ERROR_M = (
        "Position error at the end", "m", Final, "higher",
        "Distance from the reference when the flight ends, for a guidance with a destination.",
    )
    READING_ERROR_M = (
        "Readings against the reference, mean", "m", Mean, "higher",
        "Mean distance of the position readings from the reference, with their noise and latency.",
    )
    DOCKING_ERROR_M = (
        "Distance from the port at the end", "m", Final, "higher",
        "Distance from the docked position when the flight ends, or a mission's last docking.",
    )
    DOCKING_ERROR_RAD = (
        "Angle to the port at the end", "rad", Final, "higher",
        "Misalignment with the port when the flight ends, or a mission's last docking.",
    )
    DOCKING_SPEED_MPS = (
        "Speed against the port at the end", "m/s", Final, "higher",
        "Speed relative to the port when the flight ends, or a mission's last docking.",
    )
    CONTACT_SPEED_MPS = (
        "Fastest closing speed near the port", "m/s", Maximum, "higher",
        "Largest closing speed of an `approach` within `guidance.capture_m` of the port.",
    )
    CORRIDOR_CLEARANCE_M = (
        "Least clearance inside the corridor", "m", Minimum, "lower",
        "Least distance from the edge of the corridor of an `approach`. It is negative outside.",
    )
    KEEP_OUT_CLEARANCE_M = (
        "Least clearance of a keep-out zone", "m", Minimum, "lower",
        "Least distance from any keep-out zone. It is negative inside one.",
    )
    TABLE_CLEARANCE_M = (
        "Least clearance of the table's edge", "m", Minimum, "lower",
        "Least distance of the vehicle's corners from the edge, from lift-off on.",
    )
    END_SPEED_MPS = (
        "Speed at the end", "m/s", Final, "higher",
        "Speed on the table when the run ends, after the landing or the braking.",
    )
    FORMED_S = (
        "Time taken to form", "s", SettlingTime, "higher",
        "Time from lift-off until all vehicles stay within `formation.tolerance_m`.",
    )
    SHAPE_ERROR_M = (
        "Largest error between two vehicles", "m", Maximum, "higher",
        "Largest difference between two vehicles' tracking errors.",
    )
    AEM_M = (
        "Absolute error (AEM), largest", "m", Maximum, "higher",
        "Largest root sum of squares of the vehicles' tracking errors.",
    )
    REM_M = (
        "Relative error (REM), largest", "m", Maximum, "higher",
        "Largest root sum of squares of the differences between those errors.",
    )
    OCEM_MPS2 = (
        "Control effort (OCEM), RMS", "m/s²", RootMeanSquare, "higher",
        "Root sum of squares of the commanded accelerations, RMS over the whole flight.",
    )
    LEAST_SEPARATION_M = (
        "Least separation", "m", Minimum, "lower",
        "Least distance between two vehicles' centres, over the whole run.",
    )
    ESTIMATE_ERROR_RMS_M = (
        "Estimate against truth, RMS", "m", RootMeanSquare, "higher",
        "RMS error of the estimated position on one axis. It needs the emulator's truth.",
    )
    RESIDUAL_RMS_M = (
        "Estimate against position readings, RMS", "m", RootMeanSquare, "higher",
        "RMS of the position readings minus the estimate, over the whole run.",
    )
    RESIDUAL_RMS_RAD = (
        "Estimate against heading readings, RMS", "rad", RootMeanSquare, "higher",
        "RMS of the heading readings minus the estimate, over the whole run.",
    )
    IMPULSE_N_S = (
        "Impulse", "N s", Maximum, "higher",
        "True total impulse of the whole flight. It needs the emulator's truth.",
    )
    DELTA_V_MPS = (
        "Δv", "m/s", Maximum, "higher",
        "True Δv in orbit, summed over the thrusters. A sail uses none.",
    )
    PROPELLANT_KG = (
        "Propellant", "kg", Maximum, "higher",
        "True mass of the propellant that a rigid craft has used.",
    )
    MOST_WHEEL_SPEED_RADPS = (
        "Fastest wheel", "rad/s", Maximum, "higher",
        "Largest true speed of any reaction wheel of a rigid craft.",
    )
    ORBIT_DELTA_V_MPS = (
        "Δv asked for the orbit", "m/s", Maximum, "higher",
        "Δv demanded to imitate the orbit's dynamics on the table, after the run-up.",
    )
    LAW_DELTA_V_MPS = (
        "Δv asked by the law", "m/s", Maximum, "higher",
        "Δv demanded by the control law for an orbit on the table, after the run-up.",
    )
    LEAST_THRUST_N = (
        "Least thrust", "N", Minimum, "lower",
        "Smallest thrust commanded of a swivelling engine.",
    )
    LEAST_SAIL_M2 = (
        "Least sail area", "m²", Minimum, "lower",
        "Smallest sail area commanded.",
    )
    MOST_SAIL_M2 = (
        "Most sail area", "m²", Maximum, "higher",
        "Largest sail area commanded.",
    )
    SUNLIGHT_FOUND_S = (
        "Solar pressure estimated to 2 % from", "s", SettlingTime, "higher",
        "Time from which the size of the `adrc` disturbance estimate stays within 2 % of the "
        "solar radiation pressure.",
    )
    SLOT_USE = (
        "Share of the way to the slot's edge", "share", Maximum, "higher",
        "Largest share of the way from the slot's centre to an edge. Above 1 is outside.",
    )
    MOST_ALTITUDE_M = (
        "Furthest in altitude", "m", Maximum, "higher",
        "Largest distance above or below the slot's centre.",
    )
    MOST_ALONG_TRACK_M = (
        "Furthest along the track", "m", Maximum, "higher",
        "Largest distance ahead of or behind the slot's centre.",
    )
    ARRIVAL_S = (
        "Time to arrive", "s", Minimum, "higher",
        "Time at which the craft first reaches `guidance.along_track_m`.",
    )
    VALVE_OPEN_S = (
        "Valve time", "s", Total, "higher",
        "Commanded open time, summed over all valves.",
    )
    SHORTFALL_SHARE = (
        "Demand beyond the actuators", "share", Mean, "higher",
        "Share of the demand that the actuators could not give, as a mean over the whole flight.",
    )
    REJECTED_READINGS = (
        "Readings rejected", "", Total, "higher",
        "Number of readings that the estimator rejected as outliers.",
    )
    OVERRUNS = (
        "Deadlines skipped", "", Total, "higher",
        "Number of loop deadlines that were skipped.",
    )
    # fmt: on

    def __init__(
        self,
        label: str,
        unit: str,
        reducer: type[Reducer],
        worse: Literal["higher", "lower"],
        definition: str,
    ) -> None:
        self.key = self.name.lower()
        self.label = label
        self.unit = unit
        self.reducer = reducer
        self.worse = worse
        self.definition = definition

    def show(self, value: float) -> str:
        return show(value, self.unit)

    def worst(self, values: Iterable[float]) -> float:
        return max(values) if self.worse == "higher" else min(values)


METRICS = {metric.key: metric for metric in Metric}
