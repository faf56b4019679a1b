"""One stream of random numbers inside a kernel.

The generator is Doty-Humphrey's SFC64, seeded as NumPy seeds it. Make a state with `seeded`
outside the kernel and pass it in as "uint64[::1]"; the subroutines advance it in place.
"""

from typing import TypeAlias

import numpy as np
from numpy.random import SFC64, SeedSequence
from numpy.typing import NDArray

from exactlab.arrays import Numbers
from exactlab.compiled import subroutine

State: TypeAlias = NDArray[np.uint64]


def seeded(stream: SeedSequence) -> State:
    return np.array(SFC64(stream).state["state"]["state"], dtype=np.uint64)


@subroutine
def next_bits(state: State) -> np.uint64:
    """The next 64 bits."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    bits: np.uint64 = a + b + counter
    state[0] = b ^ (b >> np.uint64(11))
    state[1] = c + (c << np.uint64(3))
    state[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    state[3] = counter + np.uint64(1)
    return bits


@subroutine
def below(state: State, bound: int) -> int:
    """Each of 0 to bound - 1 with equal chance, for a bound below 2**32 (Lemire 2019)."""
    size, half = np.uint64(bound), np.uint64(32)
    while True:
        product = (next_bits(state) >> half) * size
        low = product & np.uint64(0xFFFFFFFF)
        if low >= size or low >= (np.uint64(1) << half) % size:
            return np.int64(product >> half)  # type: ignore[return-value]


@subroutine
def uniform(state: State) -> float:
    """A multiple of 2**-53 in [0, 1)."""
    return np.int64(next_bits(state) >> np.uint64(11)) * 2.0**-53


@subroutine
def shuffle(state: State, values: Numbers, places: int) -> None:
    """Fill the first `places` of the values with a random ordered sample of all (Fisher-Yates)."""
    for i in range(min(places, len(values) - 1)):
        j = i + below(state, len(values) - i)
        values[i], values[j] = values[j], values[i]
