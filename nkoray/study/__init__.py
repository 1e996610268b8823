"""What was asked, and what has been measured. Internal, but for `Estimate`."""

from nkoray.study.condition import COARSE, NO_SCENARIO, TRUTH, Condition, Fidelities, Scenarios
from nkoray.study.estimate import Z95, Estimate, signed
from nkoray.study.goal import UNNAMED, Calibration, Goal, Limit, Target
from nkoray.study.law import VarianceLaw
from nkoray.study.observations import Merged, Observations, Results
from nkoray.study.points import MAX_POINTS, Points
from nkoray.study.proposal import Proposal
from nkoray.study.state import MAX_BUDGET, Study

__all__ = [
    "COARSE",
    "MAX_BUDGET",
    "MAX_POINTS",
    "NO_SCENARIO",
    "TRUTH",
    "UNNAMED",
    "Z95",
    "Calibration",
    "Condition",
    "Estimate",
    "Fidelities",
    "Goal",
    "Limit",
    "Merged",
    "Observations",
    "Points",
    "Proposal",
    "Results",
    "Scenarios",
    "Study",
    "Target",
    "VarianceLaw",
    "signed",
]
