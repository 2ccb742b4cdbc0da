"""Screening by degradation: fit a lot's two populations, plan the shortest screen, sort the units."""

from relcore.screening.decisions import Decisions
from relcore.screening.lot import Lot
from relcore.screening.model import ScreeningModel
from relcore.screening.plan import Plan
from relcore.screening.planner import Outcome
from relcore.screening.weighting import RandomWeighting, random_weighting

__all__ = ["Decisions", "Lot", "Outcome", "Plan", "RandomWeighting", "ScreeningModel", "random_weighting"]
