"""Basilisk flies the circle on fixed thrusters, under a PD law written as a Python module.

This is a script for Basilisk's own environment, so it imports nothing of Airbed. It takes the job
as JSON, and prints the time of a step and the tracking error. The law reads the true state on every
step. Basilisk's compiled modules do the rest: pulse timing, thrusters, motion and recording.
"""

import json
import math
import sys
import time
from typing import Any

import numpy as np
from Basilisk.architecture import messaging, sysModel
from Basilisk.fswAlgorithms import thrFiringRemainder
from Basilisk.simulation import spacecraft, thrusterDynamicEffector
from Basilisk.utilities import SimulationBaseClass, macros, simIncludeThruster

# Critically damped, at 1 rad/s.
_KP_PER_S2, _KD_PER_S = 1.0, 2.0

Job = dict[str, Any]


class PdLaw(sysModel.SysModel):  # type: ignore[misc]
    """Follows the circle at a heading of zero, with the reference's acceleration fed forward.

    It also allocates, since forceTorqueThrForceMapping gave this planar layout no thrust.
    """

    def __init__(self, job: Job) -> None:
        super().__init__()
        self.state = messaging.SCStatesMsgReader()
        self.thrusts = messaging.THRArrayCmdForceMsg()
        self._payload = messaging.THRArrayCmdForceMsgPayload()
        x, y, direction, _ = np.transpose(job["thrusters"])
        cos, sin = np.cos(direction), np.sin(direction)
        # The thrusters are opposed in pairs, and the one that can push takes the share of both.
        self._mixer = 2 * np.linalg.pinv([cos, sin, x * sin - y * cos])
        self._mass, self._inertia = job["mass_kg"], job["inertia_kg_m2"]
        self._radius, self._rate = job["radius_m"], math.tau / job["lap_s"]

    def UpdateState(self, now_ns: int) -> None:
        state, rate = self.state(), self._rate
        (x, y, _), (vx, vy, _) = state.r_BN_N, state.v_BN_N
        heading = 4 * math.atan(state.sigma_BN[2])  # from modified Rodrigues parameters
        angle = rate * now_ns * 1e-9
        goal_x, goal_y = self._radius * math.cos(angle), self._radius * math.sin(angle)
        ax = _KP_PER_S2 * (goal_x - x) + _KD_PER_S * (-rate * goal_y - vx) - rate * rate * goal_x
        ay = _KP_PER_S2 * (goal_y - y) + _KD_PER_S * (rate * goal_x - vy) - rate * rate * goal_y
        turn = -_KP_PER_S2 * heading - _KD_PER_S * state.omega_BN_B[2]
        cos, sin = self._mass * math.cos(heading), self._mass * math.sin(heading)
        wrench = (cos * ax + sin * ay, cos * ay - sin * ax, self._inertia * turn)
        self._payload.thrForce = np.maximum(self._mixer @ wrench, 0.0).tolist()
        self.thrusts.write(self._payload, now_ns)


def fly(job: Job) -> dict[str, float]:
    """The circle is centred on the origin, and the vehicle starts on it at rest."""
    craft = spacecraft.Spacecraft()
    craft.hub.mHub = job["mass_kg"]
    craft.hub.IHubPntBc_B = (job["inertia_kg_m2"] * np.eye(3)).tolist()
    craft.hub.r_CN_NInit = [job["radius_m"], 0.0, 0.0]

    factory = simIncludeThruster.thrusterFactory()
    for x, y, direction, thrust_n in job["thrusters"]:
        along = [math.cos(direction), math.sin(direction), 0.0]
        factory.create("Blank_Thruster", [x, y, 0.0], along, MaxThrust=thrust_n)
    thrusters = thrusterDynamicEffector.ThrusterDynamicEffector()
    factory.addToSpacecraft("thrusters", thrusters, craft)
    layout = factory.getConfigMessage()

    law = PdLaw(job)
    law.state.subscribeTo(craft.scStateOutMsg)
    pulses = thrFiringRemainder.thrFiringRemainder()
    pulses.thrMinFireTime = job["shortest_pulse_s"]
    pulses.thrConfInMsg.subscribeTo(layout)
    pulses.thrForceInMsg.subscribeTo(law.thrusts)
    thrusters.cmdsInMsg.subscribeTo(pulses.onTimeOutMsg)
    states, commands = craft.scStateOutMsg.recorder(), pulses.onTimeOutMsg.recorder()

    simulation = SimulationBaseClass.SimBaseClass()
    task = simulation.CreateNewTask("step", macros.sec2nano(job["step_s"]))
    simulation.CreateNewProcess("flight").addTask(task)
    for model in (craft, law, pulses, thrusters, states, commands):
        simulation.AddModelToTask("step", model)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(macros.sec2nano(job["duration_s"]))
    began_s = time.process_time()
    simulation.ExecuteSimulation()
    processor_s = time.process_time() - began_s

    times_s = states.times() * 1e-9
    goals = job["radius_m"] * np.exp(1j * math.tau * times_s / job["lap_s"])
    errors_m = abs(states.r_BN_N[:, 0] + 1j * states.r_BN_N[:, 1] - goals)
    return {
        "step_us": processor_s / len(times_s) * 1e6,
        "largest_error_m": float(errors_m[times_s >= job["score_after_s"]].max()),
    }


if __name__ == "__main__":
    print(json.dumps(fly(json.loads(sys.argv[1]))))
