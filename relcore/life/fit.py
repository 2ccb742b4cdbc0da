"""One maximum-likelihood life fit."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, checked, frozen
from relcore._base.errors import DataError, warn
from relcore._base.summary import Summary
from relcore._base.values import plain, savable
from relcore.data.life_data import LifeData
from relcore.data.stress import NO_STRESS
from relcore.life import checks
from relcore.life.design import Wanted, kernel_stresses
from relcore.life.doubts import scale_out_of_range, slope_doubts, stress_doubts
from relcore.life.fitted import Fitted
from relcore.life.resampling import Limits, Resampling
from relcore.life.simulate import Simulating
from relcore.life.statuses import STATUSES, failure_at_zero, no_estimate
from relcore.life.tables import fit_blocks

if TYPE_CHECKING:
    from relcore.life.model import LifeModel

_TRACE_LENGTH = 201  # MOST_ITERATIONS + 1 in src/common/newton.pxi
_ROOT_95 = 1.959963984540054


@savable("life_fit")
class LifeFit(Simulating, Fitted):
    """Made by `LifeModel.fit`."""

    _plot_function = "life:plot_result"

    def profile_loglik(self, name: str, values: Any) -> Floats:
        """The highest log-likelihood with one parameter held at each value; NaN where it was not found."""
        target = self.model._parameter_target(name)
        if name not in self.model.names or name in self.model.fixed:
            raise DataError(f"{name} is not a free parameter, so it has no profile")
        if self.model._is_logged(name):
            held = np.log(checked(values, "values", 5e-324, rule=f"{name} must be above 0"))
            held = -held if name == "shape" else held
        else:
            held = checked(values, "values")
        roots = np.empty(held.size)
        self._run(Wanted(np.repeat(target.rows, held.size, axis=0), values=np.ravel(held), roots=roots))
        return np.reshape(self.loglik - roots**2 / 2, held.shape)

    def residuals(self, kind: str = "cox_snell") -> LifeData | tuple[Floats, Floats]:
        """How each row fits, censored as the row is.

        "cox_snell" gives a LifeData of cumulative hazards, which are standard exponential if the model is right.
        "standardized" gives the lower and upper ends of each row as values of Z.
        """
        return checks.residuals(self, kind)

    def common_shape_test(self) -> checks.RatioTest:
        """One shape for all stress levels, against a shape for each. For constant stress."""
        return checks.common_shape_test(self)

    def law_test(self) -> checks.RatioTest:
        """The stress laws, against a scale for each stress level. For constant stress."""
        return checks.law_test(self)

    def summary(self) -> Summary:
        return Summary(self.model._title(), fit_blocks(self), self.warnings)

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "cov": plain(self.cov), "census": self.data.census()._asdict()}

    def _run(self, wanted: Wanted | None = None, trace: Floats | None = None) -> None:
        """The kernel keeps nothing between calls, so profile work fits again; that is its smaller part."""
        model = self.model
        stresses = kernel_stresses(model.laws, self.data._stresses)
        _kernels.life.fit(
            model._spec, self.data, stresses, None, np.empty(model._record_size), None, wanted, trace
        )

    def _iterations(self) -> Floats:
        """The log-likelihood at each step of the general solver's first climb."""
        trace = np.full(_TRACE_LENGTH, np.nan)
        self._run(trace=trace)
        return trace[~np.isnan(trace)]

    def _likelihood_limits(self, rows: Floats, cutoffs: Floats, workers: int) -> Floats:
        limits = np.empty(cutoffs.shape)
        self._run(Wanted(rows, cutoffs, limits))
        return limits

    def _resampled(
        self, find: Callable[[LifeFit, Resampling], Limits], plan: Resampling, targets: int
    ) -> Limits:
        return find(self, plan)

    def _units(self) -> Any:
        return self.data.count.sum()

    def _failures(self) -> float:
        counts, failed = self.data._count, self.data.failed
        return float(np.count_nonzero(failed) if counts is None else counts.sum(where=failed))


def one_data_set(data: Any) -> LifeData:
    if not isinstance(data, LifeData):
        raise DataError(f"data must be a LifeData, such as LifeData(time, failed), not {type(data).__name__}")
    if data.lower.ndim != 1:
        raise DataError(f"data holds {len(data):,} data sets, one to a row: use fit_many")
    return data


def fit_one(model: LifeModel, data: LifeData, *, quiet: bool = False) -> LifeFit:
    laws, stresses = model.laws, one_data_set(data)._stresses
    record = np.empty(model._record_size)
    roots, columns, wanted = record, None, None
    if laws:
        roots, columns = np.empty(len(laws)), kernel_stresses(laws, stresses)
        wanted = Wanted(model._parameter_rows[1 : 1 + len(laws)], values=np.zeros(len(laws)), roots=roots)
    status = _kernels.life.fit(model._spec, data, columns, None, record, None, wanted)
    if status:
        if STATUSES[status] == "failure_at_zero":
            row = int(np.argmax((data.upper == 0) & (data.count > 0)))
            plain_time = data._upper is None or data._paired
            raise failure_at_zero("time" if plain_time else "upper", row // 2 if data._paired else row)
        raise no_estimate(status)
    fit = object.__new__(LifeFit)
    fields = fit.__dict__
    fields["model"], fields["data"], fields["_records"] = model, data, frozen(record)
    if stresses is not NO_STRESS:
        slopes = slope_doubts(model, record[2:].tolist(), (abs(root) < _ROOT_95 for root in roots.tolist()))
        fields["warnings"] = (*stress_doubts(model, stresses), *slopes)
    if not laws and not -708 < record.item(1) < 709 and model.names[0] == "scale":
        fields["warnings"] = (*fit.warnings, scale_out_of_range(record.item(1)))
    if not quiet and "warnings" in fields:
        warn(fit.warnings)
    return fit
