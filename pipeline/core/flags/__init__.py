"""Every flag by name."""

from pipeline.core.flags import fit, plan
from pipeline.core.flags.flag import SEPARATOR, Flag, join_flags

FLAGS = {flag.name: flag for flag in (*fit.ALL, *plan.ALL)}

__all__ = ["FLAGS", "SEPARATOR", "Flag", "join_flags"]
