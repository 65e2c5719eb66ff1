"""This package evaluates intervals: their exact or simulated coverage, their ranking, calibration and planning."""

from .. import kinds  # noqa: F401
