"""The least sample size at which a test reaches a given power."""

from typing import Literal, Self, Unpack

from pydantic import Field, model_validator

from exactlab.data import Number, Probability
from exactlab.errors import InputError
from exactlab.limits import Limits
from exactlab.pipeline import run
from exactlab.planning import answers
from exactlab.planning.assumptions import Assumptions, StudyOptions
from exactlab.planning.size_search import SizeSearch
from exactlab.planning.study import StudyTest
from exactlab.request import About
from exactlab.result import Result
from exactlab.work.computation import Computation


class Keywords(StudyOptions, total=False):
    power: float
    ratio: float


def sample_size(test: StudyTest, **options: Unpack[Keywords]) -> Result:
    """The least n (for each group) at which a test reaches `power`, with the power curve."""
    return run({"procedure": "sample_size", "test": test, **options})


class SampleSize(Assumptions):
    about = About(
        title="Sample size",
        question="How many subjects does a study need, to detect this effect?",
        shapes=(),
        example={"test": "sign", "shift": 5, "sd": 10, "power": 0.8},
    )

    procedure: Literal["sample_size"] = "sample_size"
    power: Probability = Field(0.8, le=0.9999, description="The power to reach.")
    ratio: Number | None = Field(
        None, ge=0.01, le=100, description="The size of y over that of x, for rank_sum."
    )

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        answers.check_fields(self, self.test, [], [] if self.test == "rank_sum" else ["ratio"])
        field = "shifts" if self.shifts else "shift"
        if not self.effect:
            raise InputError(field, "gives no effect to detect; give the least one that matters")
        if self.alternative == ("less" if self.effect > 0 else "greater"):
            raise InputError(field, "goes against the alternative; change the sign of one of them")
        if self.power <= self.alpha:
            raise InputError("power", "is not above alpha, which chance alone gives; raise it")
        return self

    def computation(self, limits: Limits) -> Computation:
        shares = (1.0,) * len(self.shifts or [0])
        if self.test == "rank_sum":
            shares = (1.0, self.ratio or 1.0)
        search, formula = SizeSearch(self, self.power, shares, limits), self.formula()
        return search.by_formula(formula) if formula else search.by_simulation()
