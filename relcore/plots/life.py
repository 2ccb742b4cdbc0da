"""Plots of life fits: which kinds suit a result, and where each is drawn."""

from collections.abc import Callable
from typing import Any

from relcore._base.arrays import choice
from relcore._base.errors import DataError
from relcore.life.batch import LifeFits
from relcore.life.fit import LifeFit
from relcore.life.prediction import Life
from relcore.life.ranking import Ranking
from relcore.life.solution import Solution
from relcore.plots import life_batch, life_checks, life_curves, life_stress
from relcore.plots.axes import axes
from relcore.plots.life_view import MOST_CURVES, View, each_condition

_Draw = Callable[[Any, Any, View], Any]
_NEEDS = {
    "life_stress": "a model with a stress law",
    "steps": "data with a step profile",
    "profile": "a fit with a free parameter",
    "convergence": "a fit with a free parameter",
}


def _drawers(result: Solution | Ranking) -> dict[str, _Draw]:
    kinds: list[tuple[str, _Draw, object]]
    if isinstance(result, Ranking):
        kinds = [("probability", life_batch.rivals, True)]
    elif isinstance(result, LifeFits):
        kinds = [
            ("estimates", life_batch.estimates, True),
            ("probability", life_batch.group_probability, len(result) <= MOST_CURVES),
            ("reliability", life_batch.group_reliability, len(result) <= MOST_CURVES),
        ]
    elif isinstance(result, LifeFit):
        free = life_checks.free_parameters(result)
        kinds = [
            ("probability", life_curves.probability, True),
            ("steps", life_stress.steps, result.data._stresses.profiles and result.data._stresses.names),
            ("life_stress", life_stress.life_stress, result.model.laws),
            ("reliability", life_curves.reliability, True),
            ("profile", life_checks.profile, free),
            ("residuals", life_checks.residuals, True),
            ("convergence", life_checks.convergence, free),
        ]
    else:
        kinds = [
            ("reliability", life_curves.reliability, True),
            ("probability", life_curves.probability, True),
            ("life_stress", life_stress.life_stress, result.model.laws),
        ]
    return {kind: draw for kind, draw, suits in kinds if suits}


def kinds_for(result: Solution | Life | Ranking) -> list[str]:
    """The kinds of plot that suit a fit, a known model, a batch or a ranking, best first."""
    return list(_drawers(result.source if isinstance(result, Life) else result))


def plot_result(result: Solution | Ranking, ax: Any = None, kind: str | None = None, **options: Any) -> Any:
    """Draw one of `kinds_for(result)`, by default the first. Each kind uses the options that apply to it.

    - `use`: a condition such as {"temp_c": 25}, or a list of them;
    - `level`, `method`: of the confidence band, with None as the method for no band; also `side`, `rng`,
      `draws`, `experiment` and `workers`, as `quantile_interval` takes them;
    - `quantile`: the life to mark, 0.1 by default;
    - `time_unit`: its name on the axes, and `time_factor`: what multiplies times to be in it;
    - `pooled=True`: all levels as equivalent times at the use;
    - `stress`: the one along the axis, and `parameter`: the one to profile.
    """
    drawers = _drawers(result)
    kind = next(iter(drawers)) if kind is None else kind
    if isinstance(kind, str) and kind not in drawers and kind in _NEEDS:
        raise DataError(f"kind={kind!r} needs {_NEEDS[kind]}; here the kinds are {', '.join(drawers)}")
    draw = drawers[choice(kind, "kind", drawers)]
    view = View.of(result.best if isinstance(result, Ranking) else result, **options)
    return draw(result, axes(ax), view)


def plot_life(life: Life, ax: Any = None, kind: str | None = None, **options: Any) -> Any:
    """The source's plot, with this stress as its use."""
    if "use" in options:
        raise DataError("this life is already at a stress: leave out use, or plot the fit itself")
    options = {"pooled": True, **options, "use": each_condition(life)}
    return plot_result(life.source, ax, kind, **options)
