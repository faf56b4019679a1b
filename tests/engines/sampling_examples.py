"""A sampler for each way of drawing. Run as a program, it prints a digest of each one's draws."""

import hashlib
import json

import numpy as np

from exactlab.ranks import centred_midranks
from exactlab.sampling import block_shuffles, regrouping, repairing, signs, subsets, tables

RANKS = np.arange(-699, 700, 2)
SAMPLERS = {
    "subsets": lambda: subsets.sampler(RANKS[:60], 30),
    "masks": lambda: subsets.sampler(np.repeat(RANKS, 3), 1050),
    "few of many": lambda: subsets.sampler(RANKS, 3),
    "signs": lambda: signs.sampler(abs(RANKS)),
    "groups": lambda: regrouping.sampler(RANKS, np.array([300, 200, 200])),
    "ties": lambda: regrouping.sampler(np.repeat([-1, 0, 1], 9000), np.array([9000] * 3)),
    "blocks": lambda: block_shuffles.sampler(centred_midranks(RANKS.reshape(-1, 7))),
    "pairs": lambda: repairing.sampler(RANKS[:99], RANKS[:99]),
    "tables": lambda: tables.sampler(np.array([30, 70]), np.array([20, 30, 50]), np.sqrt),
}


def digests():
    draws = {name: make().draw(np.random.SeedSequence(7), 5000) for name, make in SAMPLERS.items()}
    return {name: hashlib.sha256(drawn.tobytes()).hexdigest() for name, drawn in draws.items()}


if __name__ == "__main__":
    print(json.dumps(digests()))
