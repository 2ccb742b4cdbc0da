"""From a lot and a request to a plan, with its doubts."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from relcore._base.errors import DataError
from relcore.screening import planner
from relcore.screening.parameters import SIGNS
from relcore.screening.plan import Plan
from relcore.screening.planner import CRITERIA, NO_SCREEN, Request

if TYPE_CHECKING:
    from relcore.screening.lot import Lot

_LUCKY_PILOT = (
    "Pilots this small give a cautious plan mostly when they look better than their lot, so such plans are "
    "kept less often than stated: in simulation, about 80% for a confidence of 90% at 8 units. Test 30 if you can."
)


def check_threshold(lot: Lot, threshold: float) -> None:
    """Refuse a threshold that the units move away from. One population that barely moves may have either."""
    known = lot._parameters
    blur = 0.0 if lot.pilot is None else known.noise_sd * math.sqrt(lot.pilot.typical_looseness)
    still = not known.weak_share and abs(known.good_rate) <= 2 * math.hypot(known.good_sd, blur)
    margin = SIGNS[lot.direction] * (known.initial - threshold)
    if margin == 0 or (margin < 0 and not (still and lot.model.direction is None)):
        side = "below" if lot.direction == "falling" else "above"
        hint = " Values that rise have negative rates." if lot.pilot is None and side == "below" else ""
        raise DataError(
            f"threshold is {threshold:.10g}, but the values start at {known.initial:.10g} and are "
            f"{lot.direction}, so it must lie {side} that.{hint}"
        )


def make_plan(lot: Lot, request: Request) -> Plan:
    check_threshold(lot, request.threshold)
    known = lot._parameters
    falling = planner.falling_lots(known, request)
    screen = planner.shortest(falling, request)
    if screen is None:
        raise planner.impossible(falling, request)
    if request.confidence is not None:
        draws = planner.falling_lots(known, request, lot._draws())
        screen = planner.shortest(falling, request, draws)
        if screen is None:
            raise planner.too_uncertain(falling, request, draws, lot._fitted.pilot.units)
    if screen != NO_SCREEN:
        noise_known = lot.pilot is None or lot.pilot.noise_freedom > 0 or lot.model.noise_sd is not None
        planner.check_noise(known, request, noise_known)
    duration, limit = planner.settings(known, request, screen)
    draft = Plan(lot, request, CRITERIA[screen.criterion], duration, limit)
    doubt = "" if lot.pilot is None else _doubt(draft, lot.pilot.units)
    messages = (*lot.warnings, doubt) if doubt else lot.warnings
    return Plan(lot, request, draft.criterion, duration, limit, messages)


def _doubt(plan: Plan, units: int) -> str:
    """A plan from estimates meets its targets with nothing to spare. Say so where the miss could be large."""
    request = plan.request
    if request.confidence is not None:
        return _LUCKY_PILOT if units < 20 else ""
    worst = {name: plan.interval(name, side="lower").lower for name in ("purity", "reliability")}
    doubts = [
        f"the {name} could be as low as {value:.3g}"
        for name, value in worst.items()
        if 1 - value > 1.5 * (1 - (getattr(request, name) or 0.0))
    ]
    loss = plan.interval("good_loss", side="upper").upper
    if loss > 1.5 * request.max_good_loss:
        doubts.append(f"the good loss could be as high as {loss:.3g}")
    if not doubts:
        return ""
    return (
        f"The pilot leaves this plan uncertain: {', and '.join(doubts)} (95% bounds). For a plan that allows "
        "for that, ask for a confidence such as 0.9."
    )
