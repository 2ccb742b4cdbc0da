"""Life distributions ranked on one data set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relcore._base.arrays import one_or_many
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

    _plot_function = "life:plot_result"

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


def candidate_models(
    laws: Sequence[Law], fixed: Mapping[str, float] | None, names: Sequence[str] | None = None
) -> tuple[list[LifeModel], dict[str, str]]:
    """The models to compare, and the distributions left out because they lack a fixed parameter."""
    if names is None:
        names = [name for name, entry in DISTRIBUTIONS.items() if entry.accelerable or not laws]
    free = [LifeModel(name, *laws) for name in one_or_many(names)]
    if not free:
        raise DataError("distributions is empty")
    lacking = {
        model.distribution: f"has no {name}"
        for model in free
        for name in fixed or ()
        if name not in (*model.names, "activation_energy")
    }
    # If all lack it, the first model's own error says so best.
    kept = [model for model in free if model.distribution not in lacking] or free
    return [LifeModel(model.distribution, *laws, fixed=fixed) for model in kept], lacking


def rank_distributions(
    data: LifeData,
    *laws: Law,
    distributions: Sequence[str] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Ranking:
    """Fit each distribution and rank them by AICc. By default: all nine, or with laws the accelerable five."""
    models, left_out = candidate_models(laws, fixed, distributions)
    fits, errors = [], []
    for model in models:
        try:
            fits.append(fit_one(model, data, quiet=True))
        except NoEstimateError as error:
            errors.append(error)
            left_out[model.distribution] = error.status
    if not fits:
        raise errors[0]
    fits.sort(key=lambda fit: (fit.aicc, fit.aic))
    warn(fits[0].warnings)
    return Ranking(tuple(fits), FrozenDict(left_out))
