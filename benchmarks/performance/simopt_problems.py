"""SimOpt's problems, each within a finite box, with the streams that they run on."""

import time
from functools import cache

from mrg32k3a.rust import MRG32k3a
from simopt.base import Solution
from simopt.directory import problem_directory

from nkoray import Int, Real

JUDGING_STREAM = 0
JUDGING_REPLICATIONS = 400

DEVELOPMENT = {
    "CNTNEWS-1": [Real(0, 1)],
    "SSCONT-1": [Real(0, 2000)] * 2,
    "DYNAMNEWS-1": [Real(0, 15)] * 10,
    "SAN-1": [Real(0.01, 10)] * 13,
}
# The library's bounds where they are finite. In place of an infinite one stands the model's own limit (the iron
# ore's highest price and its capacity), or else twice the start's largest coordinate.
HELD_OUT = {
    "MM1-1": [Real(0, 10)],
    "PARAMESTI-1": [Real(0.1, 10)] * 2,
    "DUALSOURCING-1": [Int(0, 160)] * 2,
    "IRONORECONT-1": [Real(0, 200)] * 3,
    "IRONORE-1": [Real(0, 200), Int(0, 10_000), Real(0, 200), Real(0, 200)],
    "FIXEDSAN-1": [Real(0.01, 20)] * 13,
    "HOTEL-1": [Int(0, 100)] * 56,
}
CONSTRAINED = {
    "FACSIZE-1": [Real(0, 600)] * 3,
    "CONTAM-2": [Real(0, 1)] * 5,
    "SAN-2": [Real(0.01, 10)] * 13,
    "NETWORK-1": [Real(0, 1)] * 10,
}
BOXES = DEVELOPMENT | HELD_OUT | CONSTRAINED

# Found by searching the judging replications themselves, which no solver sees. DYNAMNEWS-1 sells a whole item from
# any fraction in stock, so its profit is a sawtooth that is highest just above a whole number.
_ARC_MEANS = (1.01, 1.85, 1.87, 1.16, 1.96, 1.63, 1.3, 1.51, 1.55, 1.56, 1.19, 1.68, 1.23)
BEST_KNOWN_POINTS = {
    "CNTNEWS-1": (0.1914,),
    "SSCONT-1": (601.14, 146.5),
    "DYNAMNEWS-1": (2 + 1e-9,) * 10,
    "SAN-1": _ARC_MEANS,
    "PARAMESTI-1": (2.0, 5.2),
    "IRONORECONT-1": (96.49, 98.57, 99.97),
    "IRONORE-1": (96.49, 7000, 98.57, 99.97),
    "FIXEDSAN-1": _ARC_MEANS,
    "HOTEL-1": (100,) * 56,  # not searched: it takes every booking
    "NETWORK-1": (0, 0.299, 0.198, 0.14, 0.104, 0.079, 0.062, 0.049, 0.039, 0.03),  # best for M/G/1 queues
}
# The optima of sample averages over 40,000 to 300,000 replications of each model.
BEST_FEASIBLE = {"FACSIZE-1": 577.2, "CONTAM-2": 2.891, "SAN-2": 18.54}


def boxed_problem(name):
    """The library's problem within its box. It counts its replications and the processor time that they take."""
    box = BOXES[name]

    class Boxed(problem_directory[name]):
        lower_bounds = tuple(parameter.low for parameter in box)
        upper_bounds = tuple(parameter.high for parameter in box)
        replications = 0
        cpu_seconds = 0.0

        def vector_to_factor_dict(self, vector):
            # The library's solvers take every parameter for a real number.
            pairs = zip(box, vector, strict=True)
            return super().vector_to_factor_dict(
                tuple(round(x) if isinstance(p, Int) else x for p, x in pairs)
            )

        def simulate(self, solution, num_macroreps=1):
            began = time.process_time()
            self.replications += num_macroreps
            super().simulate(solution, num_macroreps)
            self.cpu_seconds += time.process_time() - began

    return Boxed()


def generators(stream, substreams, replication=0):
    return [MRG32k3a(s_ss_sss_index=[stream, substream, replication]) for substream in substreams]


def mean_outputs(problem, point, stream, first=0, replications=1):
    """The objective, and then each stochastic constraint, which holds at or below 0, over consecutive replications.

    Equal streams and indexes give equal random numbers at any point.
    """
    solution = Solution(tuple(point), problem)
    solution.attach_rngs(generators(stream, range(problem.model.n_rngs), first), copy=False)
    problem.simulate(solution, replications)
    limited = solution.stoch_constraints_mean if problem.n_stochastic_constraints else []
    return [float(each) for each in (solution.objectives_mean[0], *limited)]


def mean_result(problem, point, stream, first=0, replications=1):
    return mean_outputs(problem, point, stream, first, replications)[0]


@cache
def judge(name, point):
    return mean_result(boxed_problem(name), point, JUDGING_STREAM, replications=JUDGING_REPLICATIONS)
