"""The layouts of the PX4 messages that Airbed uses, as of PX4 1.16 to 1.18 (PX4/px4_msgs)."""

from typing import NamedTuple


class Px4Topic(NamedTuple):
    name: str
    kind: str
    text: str

    def under(self, namespace: str) -> "Px4Topic":
        return self._replace(name=f"{namespace.rstrip('/')}/fmu/{self.name}")


def _topic(name: str, kind: str, fields: str) -> Px4Topic:
    return Px4Topic(name, f"px4_msgs/{kind}", f"uint64 timestamp, {fields}".replace(", ", "\n"))


ODOMETRY = _topic(
    "out/vehicle_odometry",
    "VehicleOdometry",
    "uint64 timestamp_sample, uint8 pose_frame, float32[3] position, float32[4] q, "
    "uint8 velocity_frame, float32[3] velocity, float32[3] angular_velocity, "
    "float32[3] position_variance, float32[3] orientation_variance, float32[3] velocity_variance, "
    "uint8 reset_counter, int8 quality",
)
# Only its first fields, since the later ones differ between releases.
CONTROL_MODE = _topic(
    "out/vehicle_control_mode",
    "VehicleControlMode",
    "bool flag_armed, bool flag_multicopter_position_control_enabled, "
    "bool flag_control_manual_enabled, bool flag_control_auto_enabled, "
    "bool flag_control_offboard_enabled",
)
HEARTBEAT = _topic(
    "in/offboard_control_mode",
    "OffboardControlMode",
    "bool position, bool velocity, bool acceleration, bool attitude, bool body_rate, "
    "bool thrust_and_torque, bool direct_actuator",
)
MOTORS = _topic(
    "in/actuator_motors",
    "ActuatorMotors",
    "uint64 timestamp_sample, uint16 reversible_flags, float32[12] control",
)
COMMAND = _topic(
    "in/vehicle_command",
    "VehicleCommand",
    "float32 param1, float32 param2, float32 param3, float32 param4, float64 param5, "
    "float64 param6, float32 param7, uint32 command, uint8 target_system, uint8 target_component, "
    "uint8 source_system, uint16 source_component, uint8 confirmation, bool from_external",
)
MOST_MOTORS = 12
