"""The default method's constants. `python -m benchmarks rules` switches each of its rules off in turn."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Count:
    """A number that grows with the parameters."""

    base: int
    per_parameter: int

    def __call__(self, dimension: int) -> int:
        return self.base + self.per_parameter * dimension


@dataclass(frozen=True)
class Tuning:
    # The design, and the pace.
    design_points: Count = Count(0, 4)
    design_share: float = 0.25  # of the budget, at the most
    around_start: float = 0.3  # the side of the box in which a start is searched at first
    covering_budget: Count = Count(0, 10)  # below which the whole design lies around the starts
    opening: Count = Count(20, 15)
    opening_share: float = 0.45  # of a small budget
    ample_budget: Count = Count(0, 40)  # above which there is room for more than opening and refining
    exploring_share: float = 0.25  # of the later decisions
    exploring_until: float = 0.75  # of the budget
    surveying_share: float = 0.3  # of the later exploring decisions: a sure model would look no further
    improving_share: float = 0.3  # of the decisions within the trust region; the others refine
    infeasible_refining_share: float = 0.4  # of the decisions, where the limits cannot be met nearby
    groping_share: float = (
        0.5  # of the exploring ones then, which try a neighbour of the least violating point
    )
    groping_reach: tuple[float, float] = (0.01, 0.1)  # the SD of that step along each parameter
    steps_per_e_fold: Count = Count(100, 25)  # of the increments spent: points grow as their logarithm
    least_step_share: float = 0.25  # of a step, that a new point takes
    full_share: float = (
        0.7  # of a model's points, beyond which a new one must be worth the place of an old one
    )
    largest_step: int = 8  # in usual steps, for such a point
    enough_precision: float = 0.1  # of the model's variance: more is better spent on another place
    exact_points: Count = Count(240, 80)  # that find all there is to find without noise
    most_exact_points: int = 1400

    # Many workers.
    wide_design: Count = Count(100, 15)  # the most points that the first round spreads over
    spread_draws: int = 6  # of which the emptiest is the next of them

    # Cheap levels and run times.
    cheap_share: float = 0.35  # of the search's effort
    paired_cost: float = 0.15  # up to which a level runs every point of the truth's
    dearest_level: float = 0.5
    least_cost: float = 0.01
    cheap_steps: int = 2  # in usual steps, so that the cheap points fit in a model
    exploring_thrift: float = 1.0  # the power of the run time by which a criterion is divided
    refining_thrift: float = 1.0

    # Refits.
    refit_growth: float = 0.15  # of a model's points; twice that of its results, or beside a trust region
    refit_slack: int = 2  # points or results more
    refit_peak: float = 3.0  # times the farthest result that it was fitted to
    cold_growth: float = 1.6  # of the points, between fits that also start afresh
    rival_kernel: bool = True  # whether each refit tries the other kernel

    # Failures, as a log chance of success.
    aversion: float = (
        5.0  # Where nothing can be measured a criterion stays high, and the bare chance is too weak.
    )
    failure_weight: float = 2.0  # in SDs of the loss
    doubtful_chance: float = -2.0
    hopeless_chance: float = -4.0

    # Candidates.
    candidates: int = 100  # of each kind: around the leader, around other good points, and far
    anchors: int = 10  # the best measured points
    starts: int = 3  # of those, from which the leader is sought
    anchor_bias: float = 3.0  # the power by which the better ones are favoured
    least_reach: tuple[float, float] = (1e-4, 0.04)  # bounds on the shortest step, in the region's axes
    gap_share: float = 0.3  # of the leader's distance from its neighbours, that the shortest step takes
    far_reach: float = 0.3  # the shortest far step
    anywhere_share: float = 0.5  # of the far ones, in the whole space
    inset: float = 0.02  # from the bounds, of those
    sparse_share: float = 0.3  # of the steps, which move only a few parameters
    sparse_parameters: int = 3
    bound_room: float = 0.7  # of the way to a bound, that a step may go
    hop_share: float = 0.4  # the most often that a step moves an integer by one
    redraw_share: float = 0.2  # the most often that it draws a choice anew
    surveyed: int = 4  # of the emptiest places
    most_chains: int = 150  # that one decision considers going on with

    # Choosing among them.
    points_per_pick: int = 45  # in a model, for each further place that one decision takes
    awaited_per_pick: int = 50  # steps that are out, likewise
    most_further_picks: int = 8
    most_awaited: int = 200  # points whose pending results a decision allows for
    rivals: int = 48
    safe_sds: float = 2.0  # inside its limits, for a place to end the doubt about the leader
    least_way: float = 0.3  # of its distance from the leader, that a refining place keeps when it is drawn in
    polling_share: float = 0.5  # of the decisions, where the response is rough
    rough_best: bool = True  # whether a point's repeatable departure from the smooth model may be the answer
    replicated_share: float = 0.04  # of a region's points, to tell noise from roughness
    move_basin: bool = True  # whether a better point outside the trust region moves it
    going_on: float = (
        2.0  # how much more a new chain must tell than one that goes on, since it has to warm up
    )
    block: Count = Count(3, 1)  # points that share their streams
    block_divisor: int = 3  # where an output must meet a level
    table_points: Count = Count(
        0, 15
    )  # that a budget must buy, before each takes more of a table's scenarios
    most_drawn: int = 8
    voters: int = 5  # points, on which scenario is the worst
    draws: int = 128  # of the outputs, for a loss with no closed form
    hope: float = 1e-3  # of the best loss: the gain that is credited to a place where no draw improves

    # Repeats that test for noise.
    probing_budget: int = 15
    first_probes: int = 2
    probe_growth: int = 3  # of the study, between later ones
    chain_probes: int = 24  # increments that continue a chain, among many workers,
    chain_probe_share: float = 0.15  # of the budget at the most
    probed_length: int = 4
    probe_failures: int = 2

    # The leader and the answer. A caution is how many SDs are added to the loss.
    leader_caution: float = 0.2
    following_share: float = (
        0.08  # of the refining decisions, for each parameter, in which a solver moves the leader
    )
    leader_steps: int = 5
    answer_caution: float = 0.5
    outside_caution: float = 2.5  # beyond the trust region, whose model has not seen the results there
    measured_caution: float = 1.0  # among measured points
    edge_share: float = 0.1  # of the points, that may lie beyond where they are taken to end
    bound_gap: float = 0.5  # of the way from there to a bound, that the leader stays away from it,
    least_gap: float = 0.005  # unless that is less than this.
    answer_steps: int = 30
    discrete_passes: int = 3
    basin: float = 0.15  # of a parameter's range: how far the answer may move for a margin
    modelling_points: Count = Count(3, 2)  # below which the answer is a measured point

    # Margins inside limits, in SDs.
    likely_sds: float = 1.0
    power: float = 0.8  # the chance that a candidate is to have of proving all its limits
    model_error: float = 1.3  # times the model's SD, at a place that was picked for looking cheap
    fallback_sds: tuple[float, ...] = (3.0, 1.65, 0.5)  # where no place has that chance
    fallback_weights: tuple[float, ...] = (2.0, 5.0)  # times the proof's, before those
    roomy_share: float = 0.02  # of the budget: a limit does not bind if that would prove it at the leader,
    roomy_power: float = 0.999  # with this chance.
    loudness_dof: float = 10.0  # what the variance function is worth against replicates near a limit

    # Confirmation, in shares of the budget.
    confirming_share: float = 0.06
    proving_share: float = 0.3  # where the answer lies against a limit or must meet a target's tolerance
    tail_results: int = 10  # beyond a quantile of the objective, that its interval should rest on
    most_tail_share: float = 0.3
    count_room: float = 2.0  # times the fewest runs that a proof by counts takes
    reference_share: float = 0.12  # for a baseline that a measure refers to, half of it before the search
    baseline_share: float = 0.08
    confirming_stages: int = 4  # over which it is spread, so that a wrong answer is noticed in time
    least_early_budget: int = 100  # whose shares a study takes if it stops early
    least_baseline: int = 8  # increments
    settled_gain: float = 0.2  # the width of its interval, as a share of it
    surprising_sds: float = 3.0
    failing_tries: int = 2  # with no result, after which a candidate gives way
    poor_chance: float = 0.35  # of passing, below which a candidate may step back
    worthwhile_chance: float = 0.2  # that the step must add
    surprise_allowance: float = (
        2.0  # in variances of the fresh mean: a model that is further off is trusted less
    )
    least_retry_share: float = 0.3  # of the answer's share, that must be left for another candidate
    bolder_share: float = 0.75  # of what a clear pass leaves, for a second candidate; the search has the rest
    bolder_power: float = 0.7
    rival_sds: float = 2.0  # by which a measured point may be worse than it seems

    # Fronts.
    beyond_nadir: float = 0.2  # where the hypervolume's reference lies, in spans of the front
    front_caution: float = 0.5  # so that no place joins the front for being unknown
    balance: float = 0.05  # the weight of the losses' sum beside their largest
    front_rows: int = 60
    generations: int = 12
    offspring: int = 300
    blending_share: float = 0.3
    blend: tuple[float, float] = (-0.2, 0.5)  # how far towards a second parent
    mutation: float = 0.6  # the longest step
    finest_mutation: float = 0.03  # of that, in the first generation
    hedging_mutation: float = 0.1
    front_draws: int = 1024

    # Stopping within a tolerance.
    stopping_draws: int = 200
    stopping_rivals: int = 150
    stopping_batches: int = 5  # of candidates, among which the rivals are found
    optimism: float = 2.5  # SDs, by which they are ranked
    confidence: float = 0.95
    humility: float = 2.2  # times the models' SDs, which leave out that their hyperparameters are uncertain
    resolution: float = (
        0.7  # the answer's SD, in tolerances: far slopes place a minimum only if it is a parabola
    )
    covering_points: int = 300  # on flat ground: they would probably have hit a basin of 1% of the space
    dip_sds: float = 6.0  # below flat ground, for a point to be repeated
    dip_repeats: int = 3
    look_growth: float = 1.15  # between looks, each of which is another chance to stop by luck
    looks: int = 2  # in a row that must agree: one alone often follows a lucky fit


TUNING = Tuning()
