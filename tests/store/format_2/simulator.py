"""The simulator of the stored studies. A change to this code would make them other studies."""


def warehouse(params, rng):
    cost = 10 * params["x"] + 0.1 * params["servers"] + rng.normal(0, 0.1)
    service = None if rng.random() < 0.1 else (0.5 + params["x"] / 2 + rng.normal(0, 0.01), 1e-4)
    return {"cost": cost, "service": service, "trips": 14}
