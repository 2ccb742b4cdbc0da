"""Sizes past which relcore refuses at once. All lie well above real use."""

MOST_STEPS = 10_000_000
MOST_REPLICATES = 1_000_000_000
MOST_SIMULATED_UNITS = 100_000_000
MOST_STRESS_TERMS = 16
MOST_DRAWS = 10_000_000
