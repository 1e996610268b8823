"""Ask and tell. `Optimizer`, `Increment` and `Result` are public."""

from nkoray.optimizer.ask_tell import Optimizer
from nkoray.optimizer.ledger import Increment
from nkoray.optimizer.replay import StudyOptimizer
from nkoray.results.result import Result
from nkoray.study import MAX_BUDGET

__all__ = ["MAX_BUDGET", "Increment", "Optimizer", "Result", "StudyOptimizer"]
