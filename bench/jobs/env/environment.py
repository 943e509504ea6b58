"""`airbed.Env`: the Gymnasium interface to the tick and the emulator of `airbed run`."""

import math
from collections.abc import Callable, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike, NDArray

from bench.files.settings.checking import checked
from bench.files.settings.layers import python_layers, written_layer
from bench.jobs.env.episode import Episode
from bench.rigs.blas import one_blas_thread
from bench.worlds.campaign_plan import Plan
from bench.worlds.catalogue import SCENARIOS
from bench.worlds.loading import load_scenario, scenario_from
from bench.worlds.orbit.scenario import OrbitScenario
from bench.worlds.scenario import Scenario
from bench.worlds.table.scenario import TableScenario
from controllers.dynamics.plant import Plant
from controllers.dynamics.table import table_plant
from controllers.laws.lqr import LqrSettings
from controllers.policy import LARGEST_OBSERVED, ActionKind, Actions, Observations
from rt_core.clock import SECOND
from rt_core.errors import InputError, choices
from rt_core.frames import Vector, wrap
from rt_core.messages import Estimate, Reference
from rt_core.stages import Duties

if TYPE_CHECKING:
    from bench.views.table_picture import TablePicture

Observation = NDArray[np.float32]
Info = dict[str, Any]
Reward = Callable[[Observation, Any, Info], float]

# What `randomise=True` draws for a scenario that has no `[campaign]` of its own.
_USUAL_SPREAD = Plan(
    grid={"emulator.roughness": ["none", "lab", "harsh"]},
    uniform={
        "emulator.mass_scale": (0.9, 1.1),
        "emulator.inertia_scale": (0.8, 1.3),
        "emulator.thrust_scale": (0.7, 1.1),
    },
)
# The default reward's price for the impulse that full acceleration takes in one period.
_PRICE_OF_AIR = 0.05


class Env(gymnasium.Env[Observation, Any]):
    """A scenario in `sim`, in which each `step` takes the place of one call of the control law.

    Args:
        scenario: A built-in name or a file.
        settings: What `--set` would hold, by dotted key.
        action: "acceleration", "duties" or "valves".
        reward: A function of the new observation, the action and `info`.
        randomise: Settings to draw anew at each reset, as a `[campaign]` table with `grid`,
            `uniform` and `normal`. True takes the scenario's own table, or else varies the
            roughness and the true mass, inertia and thrust.
        render_mode: "rgb_array" makes `render` draw the table from above.
    """

    metadata = {"render_modes": ["rgb_array"]}  # noqa: RUF012

    def __init__(
        self,
        scenario: str | PathLike[str] = "nps-circle",
        settings: Mapping[str, object] | None = None,
        action: ActionKind = "acceleration",
        *,
        reward: Reward | None = None,
        randomise: bool | Mapping[str, Any] = False,
        render_mode: str | None = None,
    ) -> None:
        overrides = python_layers(settings or {})
        self._scenario = load_scenario(fspath(scenario), overrides)
        self._layers = [*SCENARIOS.layers(fspath(scenario)), *overrides]
        self._first_seed = self._scenario.seed if "seed" in (settings or {}) else None
        self._kind, self._reward = action, reward or self._default_reward
        self._plan = _plan(randomise, self._scenario)
        self._episode: Episode | None = None
        self._picture: TablePicture | None = None
        self._use(self._scenario)
        self.action_space = _action_space(self._actions)
        shape = (self._observations.size,)
        self.observation_space = spaces.Box(-LARGEST_OBSERVED, LARGEST_OBSERVED, shape, np.float32)

        modes = ["rgb_array"] if self.plant.vehicle else []
        if render_mode not in (None, *modes):
            raise InputError(
                f"render_mode: found {render_mode!r}. {choices(str(render_mode), modes)}"
            )
        self.render_mode = render_mode
        self.metadata = {"render_modes": modes, "render_fps": 1 / self.plant.period_s}
        given: dict[str, Any] = {
            "scenario": scenario,
            "settings": settings,
            "action": action,
            "reward": reward,
        }
        given |= {"randomise": randomise, "render_mode": render_mode}
        self.spec = EnvSpec("Airbed-v0", "airbed:Env", kwargs=given)

    @property
    def estimate(self) -> Estimate:
        """What a law would be given now, and the observation is made from."""
        return self._flying().estimate

    @property
    def reference(self) -> Reference:
        return self._flying().reference

    @one_blas_thread()
    def reset(
        self, *, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Settle and lift off, in the world of `airbed run --seed`. `options` are more settings."""
        seed, self._first_seed = self._first_seed if seed is None else int(seed), None
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**62)) if seed is None else seed
        self.close()
        drawn = self._plan.drawn(seed) if self._plan else {}
        scenario = self._scenario
        if drawn or options:
            scenario = scenario_from([*self._layers, *python_layers(drawn | dict(options or {}))])
        if scenario is not self._in_use:
            self._use(scenario)
            if _action_space(self._actions) != self.action_space:
                raise InputError("every vehicle of one environment needs the same actuators")
        changes: dict[str, object] = {"seed": seed}
        if scenario.controller.kind == "none":  # free drift would turn the safety filter off
            changes["controller"] = LqrSettings()
        self._episode = episode = Episode(scenario.model_copy(update=changes))
        self._impulse_n_s = episode.truth().impulse_n_s
        return self._observe(episode)

    @one_blas_thread()
    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """Fly one control period. A trip terminates the episode, and the flight's end truncates."""
        episode = self._flying()
        if episode.is_over:
            raise gymnasium.error.ResetNeeded("the episode is over; call reset")
        try:
            order = self._actions.order(action, episode.estimate)
        except (TypeError, ValueError) as error:
            raise InputError(f"step cannot take {error}") from None
        episode.obey(order)
        observation, info = self._observe(episode)
        has_tripped = episode.is_over and episode.ending.trip
        reward = float(self._reward(observation, action, info))
        return observation, reward, has_tripped, episode.is_over and not has_tripped, info

    def action_for(self, acceleration: ArrayLike) -> Vector:
        """The action that asks for an acceleration, given as a law would return it."""
        if self._actions.fires_valves:
            raise InputError('action_for needs an environment with action="acceleration"')
        return self._actions.of_acceleration(np.array(acceleration, np.float64), self.estimate)

    @one_blas_thread()
    def law_action(self) -> Vector:
        """The action of the scenario's own law. Call it at most once a step, as a law has state."""
        order = self._flying().tick.order(self.estimate, self.reference)
        if isinstance(order, Duties) != (self._kind == "duties") or self._kind == "valves":
            raise InputError(f"the scenario's law does not give actions of the kind {self._kind}")
        if isinstance(order, Duties):
            return np.pad(order.shares, (0, len(self._actions.lowest) - len(order.shares)))
        return self.action_for(order)

    def render(self) -> NDArray[np.uint8] | None:
        if not (self.render_mode and isinstance(self._in_use, TableScenario)):
            return None
        from bench.views.table_picture import TablePicture  # OpenCV is slow to import

        episode, scenario = self._flying(), self._in_use
        if self._picture is None:
            zones = scenario.safety.zones()
            self._picture = TablePicture(scenario.table.size_m, scenario.vehicle, zones)
        return self._picture.draw(episode.truth(), episode.reference, episode.command)

    def close(self) -> None:
        if self._episode:
            self._episode.close()
        self._episode = self._picture = None

    def _use(self, scenario: Scenario) -> None:
        self._in_use, self.plant = scenario, _plant(scenario)
        self._observations = Observations(self.plant)
        self._reach = self.plant.reach
        self._angles = [index for index, axis in enumerate(self.plant.axes) if axis.angular]
        try:
            self._actions = Actions(self.plant, self._kind)
        except ValueError as error:
            raise InputError(error) from None

    def _flying(self) -> Episode:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("call reset first")
        return self._episode

    def _observe(self, episode: Episode) -> tuple[Observation, Info]:
        truth, reference = episode.truth(), episode.reference
        position = np.array(truth.position)
        error = position - reference.position
        for index in self._angles:
            error[index] = wrap(error[index])
        info = {
            "t_s": truth.t_ns / SECOND,
            "position": position,
            "velocity": np.array(truth.velocity),
            "error": error,
            "impulse_n_s": truth.impulse_n_s - self._impulse_n_s,
            "events": "; ".join([f"{each.name}: {each.detail}" for each in episode.events]),
        }
        self._impulse_n_s = truth.impulse_n_s
        return self._observations.of(episode.estimate, reference), info

    def _default_reward(self, observation: Observation, action: Any, info: Info) -> float:
        """1 on the reference, and half that at an error that saturates the default law."""
        plant = self.plant
        full_n_s = float(plant.authority[0] * plant.inertia[0]) * plant.period_s
        closeness = 1 / (1 + math.hypot(*(info["error"] / self._reach).tolist()))
        return closeness * max(0.0, 1 - _PRICE_OF_AIR * float(info["impulse_n_s"]) / full_n_s)


def _plant(scenario: Scenario) -> Plant:
    if type(scenario) is TableScenario:
        return table_plant(scenario.vehicle)
    if type(scenario) is OrbitScenario:
        return scenario.plant()
    raise InputError('an environment is one vehicle, so its world must be "table" or "orbit"')


def _plan(randomise: bool | Mapping[str, Any], scenario: Scenario) -> Plan | None:
    if isinstance(randomise, Mapping):
        return checked(Plan, [written_layer("randomise", Path(), dict(randomise))])
    if not isinstance(randomise, bool):
        raise InputError("randomise should be True, False or a table of grid, uniform and normal")
    if randomise and not scenario.campaign and not isinstance(scenario, TableScenario):
        raise InputError("in orbit, randomise needs a table of grid, uniform and normal")
    return (scenario.campaign or _USUAL_SPREAD) if randomise else None


def _action_space(actions: Actions) -> spaces.Space[Any]:
    if not actions.levels:
        return spaces.Box(actions.lowest.astype(np.float32), 1.0, dtype=np.float32)
    counts = [len(each) for each in actions.levels]
    return spaces.MultiBinary(len(counts)) if max(counts) == 2 else spaces.MultiDiscrete(counts)
