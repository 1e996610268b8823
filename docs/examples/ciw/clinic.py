"""A day at a walk-in clinic, as a queueing network in Ciw. Times are in minutes."""

import ciw

import nkoray

OPEN = 12 * 60
ARRIVALS_AN_HOUR = 18
DAILY_WAGES = {"clerks": 240, "nurses": 420, "doctors": 1320, "radiographers": 480}
MEAN_MINUTES = {"clerks": 4, "nurses": 9, "doctors": 15, "radiographers": 16}
# Everybody sees a clerk and then a nurse. Of every ten, two then go home, five see a doctor,
# and three see a doctor, have an X-ray and see a doctor again.
ROUTES = [[2], [2, 3], [2, 3, 4, 3]]
SHARES = [0.2, 0.5, 0.3]


class OwnTime(ciw.dists.Distribution):
    """The time that was drawn for this visit of this patient."""

    def __init__(self, minutes):
        self.minutes = minutes

    def sample(self, t=None, ind=None):
        return self.minutes[ind.id_number - 1][len(ind.data_records)]


def day(staff, rng):
    """The day's wages, and each patient's total time in queues."""
    # Each patient is drawn before the day begins, so that one stream brings the same patients to any staff.
    count = rng.poisson(ARRIVALS_AN_HOUR * OPEN / 60)
    arrivals = sorted(rng.uniform(0, OPEN, count))
    routes = [ROUTES[kind] for kind in rng.choice(len(ROUTES), count, p=SHARES)]
    means = list(MEAN_MINUTES.values())
    minutes = [[rng.gamma(2, means[node - 1] / 2) for node in [1, *route]] for route in routes]
    gaps = [later - earlier for earlier, later in zip([0, *arrivals], [*arrivals, float("inf")], strict=True)]

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential(gaps), None, None, None],
        service_distributions=[OwnTime(minutes)] * 4,
        number_of_servers=[staff[role] for role in MEAN_MINUTES],
        routing=ciw.routing.ProcessBased(lambda patient, _: list(routes[patient.id_number - 1])),
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(count, method="Finish")
    waits = [sum(visit.waiting_time for visit in p.data_records) for p in simulation.get_all_individuals()]
    return {"wages": wages(staff), "wait": nkoray.Samples(waits)}


def wages(staff):
    return sum(DAILY_WAGES[role] * number for role, number in staff.items())
