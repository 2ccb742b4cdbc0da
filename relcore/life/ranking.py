"""Life distributions ranked on one data set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relcore._base.errors import DataError, NoEstimateError, warn
from relcore._base.result import Result
from relcore._base.summary import Summary, Table
from relcore._base.values import FrozenDict, plain, savable
from relcore.data.life_data import LifeData
from relcore.life.distributions import DISTRIBUTIONS
from relcore.life.fit import LifeFit, fit_one
from relcore.life.laws import Law
from relcore.life.model import LifeModel

_CLOSE_AICC = 2.0


@savable("life_ranking")
@dataclass(frozen=True, repr=False, eq=False)
class Ranking(Result):
    """The fits from the lowest AICc up, and why any other distribution has none."""

    fits: tuple[LifeFit, ...]
    left_out: Mapping[str, str]

    _plot_function = "life:plot_ranking"

    @property
    def best(self) -> LifeFit:
        return self.fits[0]

    @property
    def params(self) -> Mapping[str, float]:
        return self.best.params

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.best.warnings

    def _blocks(self) -> list[str | Table]:
        gaps = [fit.aicc - self.best.aicc for fit in self.fits]
        rows = [[f.model.distribution, f.loglik, f.aicc, gap] for f, gap in zip(self.fits, gaps, strict=True)]
        blocks: list[str | Table] = [
            Table("Distributions by AICc", ["distribution", "log-likelihood", "AICc", "behind"], rows)
        ]
        if close := [
            fit.model.distribution
            for fit, gap in zip(self.fits[1:], gaps[1:], strict=True)
            if not gap >= _CLOSE_AICC
        ]:
            blocks.append(
                f"The data hardly prefers {self.best.model.distribution} to {', '.join(close)}, "
                "yet their far tails can differ widely."
            )
        if self.left_out:
            blocks.append(
                "Left out: " + ", ".join(f"{name} ({why})" for name, why in self.left_out.items()) + "."
            )
        return blocks

    def summary(self) -> Summary:
        return Summary(f"Best by AICc: {self.best.model._title()}", self._blocks(), self.warnings)

    def to_dict(self) -> dict[str, Any]:
        ranking = [
            {"distribution": f.model.distribution, "loglik": f.loglik, "aicc": f.aicc} for f in self.fits
        ]
        return plain({"ranking": ranking, "left_out": self.left_out, "warnings": self.warnings})


def rank_distributions(
    data: LifeData,
    *laws: Law,
    distributions: Sequence[str] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Ranking:
    """Fit each distribution and rank them by AICc. By default: all nine, or with laws the accelerable five."""
    if distributions is None:
        distributions = [name for name, entry in DISTRIBUTIONS.items() if entry.accelerable or not laws]
    fits, errors = [], {}
    for name in distributions:
        try:
            model = LifeModel(name, *laws, fixed=fixed)
        except DataError as error:
            errors[name] = (error, "lacks a fixed parameter" if fixed else "not accelerable")
            continue
        try:
            fits.append(fit_one(model, data, quiet=True))
        except NoEstimateError as error:
            errors[name] = (error, error.status)  # type: ignore[assignment]
    if not fits:
        raise next(iter(errors.values()))[0] if errors else DataError("distributions is empty")
    fits.sort(key=lambda fit: (fit.aicc, fit.aic))
    warn(fits[0].warnings)
    return Ranking(tuple(fits), FrozenDict({name: why for name, (_, why) in errors.items()}))
