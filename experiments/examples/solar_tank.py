"""A control law for the pump between a solar collector and a tank, found by simulating days of operation.

    islands evolve experiments.examples.solar_tank:cost --variables dT,G --time 20

The formula is the pump's speed from 0 to 1. dT is by how many kelvin the collector is warmer than the tank, and G is
the irradiance in kW/m². The plant is made up, with the sizes of a house's system.
"""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Controller = Callable[[Array, Array], Array]

STEP, STEPS, DAYS = 600.0, 72, 12  # seconds, from 6:00 to 18:00
AREA, OPTICAL_EFFICIENCY, LOSS = 5.0, 0.78, 4.5  # m², and W/(m² K)
COLLECTOR_CAPACITY, TANK_CAPACITY = 4e4, 1.25e6  # J/K
FULL_FLOW, FULL_POWER = 400.0, 90.0  # the heat that the flow carries in W/K, and the pump's electricity in W
ELECTRICITY_PRICE = 3.0  # in units of heat
AMBIENT = 15.0


def weather(seed: int) -> tuple[Array, Array]:
    """Return each step's irradiance on each day, and the tank's temperature in the morning."""
    rng = np.random.default_rng(seed)
    clouds = np.cumsum(rng.normal(0, 0.06, (STEPS, DAYS)), axis=0) + rng.uniform(0.3, 1.1, DAYS)
    return np.sin(np.linspace(0, np.pi, STEPS))[:, None] * clouds.clip(0.15, 1), rng.uniform(20, 55, DAYS)


def net_gain(speed_for: Controller, seed: int = 0) -> float:
    """Return the heat that reaches the tank less the price of the pump's electricity, in kWh a day."""
    irradiances, tank = weather(seed)
    collector, gain = np.full(DAYS, AMBIENT), 0.0
    for irradiance in irradiances:
        speed = np.clip(speed_for(collector - tank, irradiance), 0, 1)
        flow, inertia = FULL_FLOW * speed, COLLECTOR_CAPACITY / STEP
        heating = AREA * (1000 * OPTICAL_EFFICIENCY * irradiance + LOSS * AMBIENT)
        collector = (inertia * collector + heating + flow * tank) / (inertia + AREA * LOSS + flow)  # an implicit step
        heat = flow * (collector - tank)
        tank = tank + STEP * heat / TANK_CAPACITY
        gain += np.mean(heat - ELECTRICITY_PRICE * FULL_POWER * speed**3)
    return float(gain * STEP / 3.6e6)


def cost(speed_for: Controller) -> float:
    """The search lowers this, and so raises the gain."""
    return -net_gain(speed_for)


def on_off(on: float, off: float, speed: float) -> Controller:
    """Return a differential thermostat, which starts the pump at one difference and stops it at a lower one."""
    is_on = np.zeros(DAYS, bool)

    def speed_for(difference: Array, irradiance: Array) -> Array:
        is_on[:] = difference > np.where(is_on, off, on)
        return speed * is_on

    return speed_for


def best_on_off() -> tuple[float, float, float]:
    """Return the thermostat's two differences and its pump's one speed that gain most, from a grid of all three."""
    settings = itertools.product((0, 1, 2, 4, 7, 11, 16), (0, 0.5, 1, 2, 4, 7), (0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 1.0))
    return max((own for own in settings if own[0] >= own[1]), key=lambda own: net_gain(on_off(*own)))
