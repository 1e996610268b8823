"""The simulators of the stored studies. A change to this code would make them other studies."""


def independent(params, rng):
    if rng.random() < 0.1:
        raise ArithmeticError("diverged")
    penalty = 0.1 * (params["policy"] == "lifo") + 0.01 * params["servers"]
    return (params["x"] - 0.3) ** 2 + penalty + rng.normal(0, 0.05)


def chained(params, rng):
    total, count = 0.0, 0
    while True:
        total, count = total + independent(params, rng), count + 1
        yield total / count, 0.0025 / count
