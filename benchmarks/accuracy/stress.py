"""Processes unlike the worlds, made to hurt: treatment follows the outcome's hardest part."""

import zlib

import numpy as np
from scipy.special import expit

from coarseipw.simulate._functions import CovariateLaw, standardised
from coarseipw.simulate._process import Process, population
from coarseipw.simulate._sample import sample_process

LAW = CovariateLaw(7, lambda normals: normals)


def steps(rng):
    boxes = [
        (
            rng.choice(7, size, replace=False),
            rng.choice([-1, 1], size),
            rng.uniform(-0.7, 0.7, size),
        )
        for size in rng.integers(1, 4, 8)
    ]
    heights = rng.normal(size=8)
    return lambda x: (
        heights @ [((x[:, at] - cut) * side > 0).all(axis=1) for at, side, cut in boxes]
    )


def oblique(shape):
    def draw_function(rng):
        directions, shifts = rng.normal(size=(7, 6)) / 2.6, rng.uniform(-1, 1, 6)
        heights = rng.normal(size=6)
        return lambda x: shape(x @ directions + shifts, heights)

    return draw_function


SHAPES = {
    "steps": steps,
    "kinks": oblique(lambda u, h: np.abs(u[:, :3]) @ h[:3] + np.tanh(3 * u[:, 3:]) @ h[3:]),
    "bumps": oblique(lambda u, h: np.exp(-(u[:, :3] ** 2) - u[:, 3:] ** 2) @ h[:3]),
}


def draw_stress(name, seed):
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    reference = population(LAW)
    hard = standardised(SHAPES[name](rng), reference)
    pull, slopes = rng.normal(size=(2, 7)) / 2.6
    selection = standardised(lambda x: x @ pull + 0.3 * hard(x), reference)
    process = Process(
        LAW,
        lambda x: expit(2.5 * selection(x)),
        lambda x: hard(x) + x @ slopes + selection(x),
        lambda x: 1 + 1.3 * hard(x) + x @ slopes + 1.4 * selection(x),
    )
    return sample_process(process, rng, 2000)
