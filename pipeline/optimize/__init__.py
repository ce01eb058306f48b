"""The optimize stage: fits in; recommendations, orders and changes out."""

from pipeline.optimize.stage import Plan, optimize

__all__ = ["Plan", "optimize"]
