"""The variants that the paper's footnotes promise. spec/variants.md states what each guarantees."""

from dpstream.variants.any_metric import MetricSketch
from dpstream.variants.finite_metric import FiniteMetric, HistogramDenseBall
from dpstream.variants.one_point import OnePointAtATime
from dpstream.variants.substitution import for_substitution, substitution_budget

__all__ = [
    "FiniteMetric",
    "HistogramDenseBall",
    "MetricSketch",
    "OnePointAtATime",
    "for_substitution",
    "substitution_budget",
]
