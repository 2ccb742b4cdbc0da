"""Plots of results, one module for each method. `axes` holds what they share, and `figures` saves them."""
