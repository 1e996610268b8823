"""Random streams, addressed by the study's seed and an id: never by a worker or a clock."""

import numpy as np

_SIMULATOR, _METHOD, _DESIGN, _PROGRAM, _SCENARIOS = range(5)
MAX_SEED = 2**31 - 1


def simulator_rng(seed: int, stream: int) -> np.random.Generator:
    """The stream of an independent increment, or of the chain that the increment began."""
    return _rng(seed, _SIMULATOR, stream)


def method_rng(seed: int, decision: int) -> np.random.Generator:
    return _rng(seed, _METHOD, decision)


def design_rng(seed: int) -> np.random.Generator:
    return _rng(seed, _DESIGN, 0)


def scenario_rng(seed: int, cycle: int) -> np.random.Generator:
    return _rng(seed, _SCENARIOS, cycle)


def simulator_seed(seed: int, stream: int, largest: int = MAX_SEED) -> int:
    """A seed for an external program, from 1 to `largest`.

    Drawn at random, two of 100,000 such seeds would probably coincide. This is a keyed permutation instead,
    so the first `largest` streams of a study never share a seed. One of all words of that many bits is applied
    until it lands in the range.
    """
    keys = np.random.SeedSequence(seed, spawn_key=(_PROGRAM,)).generate_state(4).tolist()
    bits, word = largest.bit_length(), stream % largest + 1
    while True:
        for key in keys:
            word = ((word ^ key) * 0x2C1B3C6D) % 2**bits
            word ^= word >> bits // 2
        if 0 < word <= largest:
            return word


def _rng(seed: int, purpose: int, index: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, index)))
