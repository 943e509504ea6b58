"""A control allocation that spares the thrusters which have fired most, to even out their wear."""

import numpy as np
from scipy.optimize import nnls


class EvenWear:
    """Non-negative least squares: minimise |B d − wrench|² + |W d|², with W growing with wear."""

    def __init__(self, plant, weight=0.05):
        self.unit = abs(plant.effectiveness).max(axis=1)  # so that force and torque count alike
        self.effectiveness = plant.effectiveness / self.unit[:, None]
        self.weight, self.period_s = weight, plant.period_s
        self.open_s = np.zeros(self.effectiveness.shape[1])
        self.gauges = {}

    def allocate(self, wrench_body):
        wear = (1 + self.open_s) / (1 + self.open_s.mean())
        rows = np.vstack([self.effectiveness, self.weight * np.diag(wear)])
        duties, _ = nnls(rows, np.append(wrench_body / self.unit, np.zeros(len(wear))))
        duties /= max(1.0, duties.max())  # saturation keeps the wrench's direction
        self.open_s += duties * self.period_s
        self.gauges = {"most_worn_s": self.open_s.max(), "least_worn_s": self.open_s.min()}
        return duties
