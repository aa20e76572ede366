"""Seeded tests that repeat one check many times."""

import pytest


def seeds(count, quick):
    """The seeds below `count` as parameters. All but the first `quick` are marked slow."""
    return [pytest.param(seed, marks=[] if seed < quick else pytest.mark.slow) for seed in range(count)]
