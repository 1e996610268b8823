"""From the rows of many studies to tables."""

import math
from collections import Counter, defaultdict
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import binom

from benchmarks.goals.drawn.scoring import LIMITS

SIGNIFICANCE = 0.05


def claims_table(rows):
    table = {}
    for kind, limit in LIMITS.items():
        tallies = [row["claims"][kind] for row in rows if kind in row["claims"]]
        made, wrong = (sum(tally[key] for tally in tallies) for key in ("made", "wrong"))
        widths = [width for tally in tallies for width in tally["widths"]]
        table[kind] = {
            "studies": len(tallies),
            "made": made,
            "wrong": wrong,
            "rate": wrong / made if made else math.nan,
            "limit": limit,
            "median width": np.median(widths) if widths else math.nan,
            "infinite": sum(map(math.isinf, widths)),
        }
    return pd.DataFrame.from_dict(table, orient="index")


def verdicts_table(rows):
    counts = Counter(tuple(verdict) for row in rows for verdict in row["verdicts"])
    table = pd.DataFrame([(*key, count) for key, count in counts.items()], columns=["of", "verdict", "count"])
    table["share"] = table["count"] / table.groupby("of")["count"].transform("sum")
    return table.set_index(["of", "verdict"]).sort_index()


def worse_pairs(rows):
    """The pairs of features under which a kind of claim is wrong significantly more often than its limit.

    One study's claims are not independent, so it counts once, with the share of them that are wrong. The sum is
    rounded down for a one-sided exact binomial test, and `p` is multiplied by the number of pairs.
    """
    found = []
    for kind, limit in LIMITS.items():
        shares = defaultdict(list)
        for row in rows:
            if tally := row["claims"].get(kind):
                for pair in combinations(row["features"].items(), 2):
                    shares[pair].append(tally["wrong"] / tally["made"])
        wrong = np.array([math.fsum(each) for each in shares.values()])
        studies = np.array([len(each) for each in shares.values()])
        chances = len(shares) * binom.sf(np.floor(wrong) - 1, studies, limit)
        for pair, count, size, p in zip(shares, wrong, studies, chances, strict=True):
            if p < SIGNIFICANCE:
                found.append((kind, ", ".join(map("=".join, pair)), size, count, count / size, p))
    table = pd.DataFrame(found, columns=["claim", "pair", "studies", "wrong", "rate", "p"])
    return table.sort_values("p", ignore_index=True)


def wrong_seeds(rows):
    seeds = {
        kind: [row["seed"] for row in rows if row["claims"].get(kind, {}).get("wrong")] for kind in LIMITS
    }
    return {kind: each for kind, each in seeds.items() if each}
