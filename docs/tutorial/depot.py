"""A stand-in for your program: a depot that stocks one product. It knows nothing of nkoray.

Usage: python depot.py DECK
"""

import random
import sys

# For each carrier: the least and most days that a delivery takes, and the freight on one unit.
CARRIERS = {"rail": (6, 14, 0.15), "road": (3, 7, 0.20), "air": (1, 2, 0.60)}
MEAN_DEMAND, COST_OF_AN_ORDER, COST_OF_A_UNIT_DAY = 20, 60.0, 0.05


def simulate(reorder, quantity, carrier, days, seed):
    """The mean daily cost, and the share of demand that was served. Demand that finds no stock is lost."""
    quickest, slowest, freight = CARRIERS[carrier]
    rng = random.Random(seed)
    stock, arrivals = reorder + quantity, []
    cost = asked = served = 0
    for day in range(days):
        # Both are drawn every day, so that one seed gives the same days whatever the policy.
        demand, luck = round(rng.expovariate(1 / MEAN_DEMAND)), rng.random()
        stock += quantity * arrivals.count(day)
        arrivals = [due for due in arrivals if due > day]
        sold = min(stock, demand)
        stock, asked, served = stock - sold, asked + demand, served + sold
        while stock + quantity * len(arrivals) <= reorder:
            arrivals.append(day + quickest + int(luck * (slowest - quickest + 1)))
            cost += COST_OF_AN_ORDER + freight * quantity
        cost += COST_OF_A_UNIT_DAY * stock
    return cost / days, served / asked


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        deck = dict(line.split() for line in file if line.strip())
    carrier = deck.pop("carrier")
    cost, fill_rate = simulate(carrier=carrier, **{key: int(text) for key, text in deck.items()})
    print(f"Simulated {deck['days']} days.")
    print(f"daily cost = {cost:.3f}")
    print(f"fill rate  = {fill_rate:.5f}")
