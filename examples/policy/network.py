"""The trained policy as plain numpy, so that the computer at the table needs no PyTorch."""

import json
from pathlib import Path

import numpy as np


class Network:
    action = "duties"

    def __init__(self, plant, weights_file):
        layers = json.loads(Path(weights_file).read_text())
        *self.hidden, self.last = [(np.array(weight), np.array(bias)) for weight, bias in layers]

    def act(self, observation):
        for weight, bias in self.hidden:
            observation = np.tanh(weight @ observation + bias)
        weight, bias = self.last
        return np.clip(weight @ observation + bias, 0, 1)
