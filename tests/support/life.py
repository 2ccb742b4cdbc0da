"""The acceptance files as LifeData, read without the product's reader."""

import numpy as np
from scipy import stats

import relcore as rc

from support import shared_data

LAWS = {"arrhenius": rc.Arrhenius, "power": rc.PowerLaw, "linear": rc.Linear}
_NOT_STRESS = {
    "time",
    "status",
    "count",
    "entry",
    "cause",
    "profile",
    "lower",
    "upper",
    "tested",
    "failed",
    "start",
}


def numbers(cells):
    return np.array([float(cell) if cell else np.inf for cell in cells])


def _stresses(table, rows=slice(None)):
    return {name: numbers(cells)[rows] for name, cells in table.items() if name not in _NOT_STRESS}


def acceptance_data(name):
    table = shared_data.columns(name)
    stress = _stresses(table) or None
    if profile_file := shared_data.reference(name).get("profile_file"):
        steps = shared_data.columns(profile_file)
        labels = np.array(steps.get("profile", [""] * len(steps["start"])))
        profiles = {
            label: rc.StepProfile(
                numbers(steps["start"])[labels == label], **_stresses(steps, labels == label)
            )
            for label in labels
        }
        stress = [profiles[label] for label in table["profile"]] if "profile" in table else profiles[""]
    if "tested" in table:
        return rc.LifeData.pass_fail(
            *(numbers(table[key]) for key in ("time", "tested", "failed")), stress=stress
        )
    extra = {key: numbers(table[key]) for key in ("count", "entry") if key in table}
    if "lower" in table:
        return rc.LifeData.intervals(numbers(table["lower"]), numbers(table["upper"]), stress=stress, **extra)
    return rc.LifeData(numbers(table["time"]), np.array(table["status"]) == "failed", stress=stress, **extra)


PLAN_PROFILE = rc.StepProfile(start=[0, 844, 1169.5], temp_c=[155, 165, 175])
PLAN = rc.Experiment(units=18, stress=PLAN_PROFILE, stop_time=1304.5)
THERMAL = rc.LifeModel("weibull", rc.Arrhenius("temp_c"))
PLAN_TRUTH = THERMAL.given(intercept=-8.154, temp_c=6532.7332, shape=4.18)
DISTRIBUTIONS = [
    "weibull", "exponential", "lognormal", "loglogistic", "frechet", "normal", "logistic", "sev", "gumbel",
]  # fmt: skip


def censored_weibull(seed, size=30, shape=1.7, scale=1000.0, stop=1100.0):
    life = scale * np.random.default_rng(seed).weibull(shape, size)
    return np.minimum(life, stop), life <= stop


def constant_stress_data(seed, each=12, shapes=(2.0, 2.0, 2.0)):
    temp = np.repeat([85.0, 105.0, 125.0], each)
    scale = np.exp(-10 + 6500 / (temp + 273.15))
    life = scale * np.random.default_rng(seed).weibull(np.repeat(shapes, each))
    return rc.LifeData(np.minimum(life, 3000), life <= 3000, stress={"temp_c": temp})


def scipy_life(distribution, mu, sigma):
    """The frozen SciPy distribution, chosen without the product's own table."""
    if distribution in ("normal", "logistic", "sev", "gumbel"):
        families = {"normal": stats.norm, "sev": stats.gumbel_l, "gumbel": stats.gumbel_r}
        return families.get(distribution, stats.logistic)(mu, sigma)
    if distribution == "lognormal":
        return stats.lognorm(sigma, scale=np.exp(mu))
    families = {"loglogistic": stats.fisk, "frechet": stats.invweibull}
    return families.get(distribution, stats.weibull_min)(1 / sigma, scale=np.exp(mu))


def known_pair(distribution):
    """A given model, and the same life in SciPy."""
    if distribution in ("normal", "logistic", "sev", "gumbel"):
        params, mu, sigma = {"mu": 900.0, "sigma": 50.0}, 900.0, 50.0
    else:
        mu, sigma = np.log(900), 1.0 if distribution == "exponential" else 0.4
        params = {"exponential": {"scale": 900.0}, "lognormal": {"mu": mu, "sigma": sigma}}.get(
            distribution, {"scale": 900.0, "shape": 2.5}
        )
    return rc.LifeModel(distribution).given(**params), scipy_life(distribution, mu, sigma)
