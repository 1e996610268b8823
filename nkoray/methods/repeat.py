"""What every method comes to when no parameter can vary: measure the one point."""

from collections.abc import Sequence

import numpy as np

from nkoray.inference.answer import Answer
from nkoray.methods.base import Method
from nkoray.methods.observed import observed_answer
from nkoray.methods.scenarios import visit
from nkoray.study import Proposal, Study


class Repeat(Method):
    def propose(self, study: Study) -> Sequence[Proposal]:
        return [Proposal(np.empty(0), max(1 + study.planned // 20, visit(study)))]

    def answer(self, study: Study) -> Answer:
        return observed_answer(study, 0)

    incumbent = answer
