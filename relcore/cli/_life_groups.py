"""`relcore fit --by`: one fit for each group of rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relcore._base.summary import Summary, Table, counted
from relcore.cli._life_answers import Answers, Entry, Questions, answer_tables
from relcore.life.batch import LifeFits
from relcore.life.doubts import slope_doubts
from relcore.life.statuses import no_estimate

_MOST_GROUP_WARNINGS = 20


def group_entries(candidates: Sequence[LifeFits], questions: Questions) -> tuple[list[Entry], list[str]]:
    """Each group under the candidate with the lowest AICc, and the notes on their intervals."""
    scores = np.array([np.where(fits.ok, np.minimum(fits.aicc, 1e300), np.inf) for fits in candidates])
    winners = scores.argmin(axis=0)
    entries: list[Entry] = [{}] * len(winners)
    notes = []
    for number in np.unique(winners):
        fits = candidates[number]
        model, answers, keys = fits.model, Answers.of(fits, questions), fits.keys.tolist()
        slopes = [fits.interval(law.stress, workers=questions.options["workers"]) for law in model.laws]
        notes += answers.notes
        for g in np.flatnonzero(winners == number).tolist():
            if fits.ok[g]:
                doubts = slope_doubts(
                    model, [s.estimate[g] for s in slopes], [s.lower[g] < 0 < s.upper[g] for s in slopes]
                )
            else:
                doubts = [str(no_estimate(fits._codes[g]))]
            entries[g] = {
                "key": keys[g],
                "status": fits.status[g],
                "distribution": model.distribution,
                "params": {name: values[g] for name, values in fits.params.items()},
                "stderr": {name: values[g] for name, values in fits.stderr.items()},
                "loglik": fits.loglik[g],
                "warnings": doubts,
                **answers.entries((g,)),
            }
    return entries, notes


def groups_summary(title: str, by: str, entries: list[Entry], questions: Questions) -> Summary:
    fitted = [entry for entry in entries if entry["status"] == "ok"]
    tables = []
    for distribution in dict.fromkeys(entry["distribution"] for entry in fitted):
        members = [entry for entry in fitted if entry["distribution"] == distribution]
        names = list(members[0]["params"])
        rows = [
            [str(m["key"]), *(m[part][name] for name in names for part in ("params", "stderr")), m["loglik"]]
            for m in members
        ]
        headers = [by, *(text for name in names for text in (name, "std. error")), "log-likelihood"]
        tables.append(Table(f"Parameters ({distribution})", headers, rows))
    if lacking := [[str(entry["key"]), entry["status"]] for entry in entries if entry["status"] != "ok"]:
        tables.append(Table("No estimate", [by, "reason"], lacking, labels=2))
    keyed: dict[str, Any] = {
        kind: [{"key": entry["key"], **row} for entry in fitted for row in entry[kind]]
        for kind in ("life", "reliability_at")
    }
    doubts = [f"{by} {entry['key']}: {text}" for entry in entries for text in entry["warnings"]]
    if (hidden := len(doubts) - _MOST_GROUP_WARNINGS) > 0:
        doubts[_MOST_GROUP_WARNINGS:] = [
            f"{counted(hidden, 'more warning')} on groups are in the --json output."
        ]
    return Summary(f"{title}, by {by}", [*tables, *answer_tables(keyed, questions)], doubts)
