"""`Designs`: how often its claims hold, its runs beside the procedure KN, and its interval beside the paired t.

    python -m benchmarks selection [--studies 540] [--seeds 100]

Results are drawn beforehand, for each design and stream. With workers, a run takes longer the worse its result.
KN (Kim and Nelson 2001) has a first stage of 20, and the same results.
"""

import argparse
import heapq
import itertools

import numpy as np
from scipy.special import ndtr, stdtrit

from nkoray import Designs, Optimizer

DELTA = 20**-0.5
STREAMS = 6000
KN_FIRST_STAGE = 20
NOISES = ("normal", "skewed", "0/1")


def draw(steps, noise, correlation, rng):
    """The true means, the tolerance, and a row of results for each design. `steps` are in tolerances."""
    own, shared = rng.normal(size=(len(steps), STREAMS)), rng.normal(size=STREAMS)
    z = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
    if noise == "0/1":
        means = 0.05 + 0.08 * steps
        return means, 0.08, 1.0 * (ndtr(z) < means[:, None])
    means = DELTA * steps
    if noise == "skewed":  # log-normal, of SD 1 and skewness 6
        z = (np.exp(z) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))
    return means, DELTA, means[:, None] + z


def select(results, workers=1, budget=None, **settings):
    designs = Designs([{"row": row} for row in range(len(results))])
    optimizer, running, clock = Optimizer(designs, budget or STREAMS * 2 * len(results), **settings), [], 0.0
    scale = results.std(axis=1).mean()
    while not optimizer.done:
        while len(running) < workers and (increment := optimizer.ask()):
            value = float(results[increment.params["row"], increment.stream])
            heapq.heappush(running, (clock + np.exp(min(value / scale, 4)), increment.id, increment, value))
        if running:
            clock, _, increment, value = heapq.heappop(running)
            optimizer.tell(increment, value)
    return optimizer.result()


def all_hold(result, means):
    table = result.comparison
    truth = means[table.index.astype(int)]
    gaps, behind = truth - truth[0], truth - means.min()
    holds = (table.low <= truth) & (truth <= table.high) & (behind <= table.behind)
    holds &= (table.gap_low <= gaps) & (gaps <= table.gap_high)
    return bool(holds.all() and table.contender[behind == 0].any())


def kn_runs(results):
    designs, first = len(results), results[:, :KN_FIRST_STAGE]
    h2 = (KN_FIRST_STAGE - 1) * ((2 * 0.05 / (designs - 1)) ** (-2 / (KN_FIRST_STAGE - 1)) - 1)
    variances, sums = (first[:, None] - first[None]).var(axis=2, ddof=1), results.cumsum(axis=1)
    left, runs = np.arange(designs), designs * KN_FIRST_STAGE
    for size in range(KN_FIRST_STAGE, STREAMS):
        means = sums[left, size - 1] / size
        allowed = np.maximum(h2 * variances[np.ix_(left, left)] / (2 * DELTA * size) - DELTA / 2, 0)
        left = left[(means[:, None] - means[None] <= allowed).all(axis=1)]
        if len(left) == 1:
            break
        runs += len(left)
    return runs


def claims(studies):
    print("noise   workers  studies  winner within the tolerance  all bounds hold")
    for noise, workers in itertools.product(NOISES, (1, 100)):
        scores = []
        for seed in range(studies // 6):
            rng = np.random.default_rng([NOISES.index(noise), workers, seed])
            count = int(rng.choice([2, 5, 10, 25]))
            # Just beyond the tolerance is where a wrong winner is likeliest.
            steps = np.full(count, 1.01) if seed % 2 else rng.uniform(0, 6, count)
            steps[rng.integers(count)] = 0
            means, tolerance, results = draw(steps, noise, rng.choice([0, 0.5]), rng)
            result = select(results, workers, tolerance=tolerance)
            scores.append((means[int(result.design)] <= means.min() + tolerance, all_hold(result, means)))
        within, hold = np.mean(scores, axis=0)
        print(f"{noise:8}{workers:7}{len(scores):9}{within:29.1%}{hold:17.1%}", flush=True)


def runs(seeds):
    print("\nmeans          designs  seeds      KN  nkoray  ratio  correlated at 0.8  of its own")
    for count, is_scattered in itertools.product((10, 100), (True, False)):
        steps = np.arange(count) if is_scattered else 1.0 * (np.arange(count) > 0)
        rows = []
        for seed in range(seeds if count == 10 else max(seeds // 10, 1)):
            apart, together = (
                draw(steps, "normal", each, np.random.default_rng(seed))[2] for each in (0, 0.8)
            )
            rows.append(
                [kn_runs(apart), *(select(each, tolerance=DELTA).increments for each in (apart, together))]
            )
        kn, own, paired = np.mean(rows, axis=0)
        label = "in steps of δ" if is_scattered else "all δ behind"
        print(
            f"{label:15}{count:7}{len(rows):7}{kn:8,.0f}{own:8,.0f}{own / kn:7.2f}{paired:19,.0f}{paired / own:12.2f}",
            flush=True,
        )


def widths(seeds):
    print(
        "\ntwo designs: the gain's interval over the paired t interval, by the median; and how often it holds"
    )
    for noise, budget in itertools.product(NOISES, (60, 400)):
        scores = []
        for seed in range(seeds):
            means, _, results = draw(np.array([3.0, 0.0]), noise, 0.5, np.random.default_rng(seed))
            result, pairs = select(results, budget=budget, baseline="0"), budget // 2
            if result.design != "0":
                paired = (
                    2
                    * stdtrit(pairs - 1, 0.975)
                    * np.diff(results[:, :pairs], axis=0).std(ddof=1)
                    / pairs**0.5
                )
                low, high = result.gain.interval
                scores.append(((high - low) / paired, low <= means[0] - means[1] <= high))
        ratios, holds = np.transpose(scores)
        print(f"{noise:8}budget {budget:3}  {np.median(ratios):.2f}  {holds.mean():.1%}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=540)
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    claims(options.studies)
    runs(options.seeds)
    widths(options.seeds)
