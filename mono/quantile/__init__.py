"""Conditional quantile curves."""

from mono.quantile._curve import QuantileCurve, quantile_curve

__all__ = ["QuantileCurve", "quantile_curve"]
