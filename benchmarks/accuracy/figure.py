"""One measured figure beside its target."""

from dataclasses import dataclass
from math import inf, isfinite


@dataclass(frozen=True)
class Figure:
    data: str
    measure: str
    value: float
    style: str
    most: float = inf
    least: float = -inf

    @property
    def met(self) -> bool:
        return self.least <= self.value <= self.most

    def row(self) -> str:
        target = f"at most {self.most:{self.style}}" if isfinite(self.most) else ""
        if isfinite(self.least):
            target = f"{self.least:{self.style}} to {self.most:{self.style}}"
        verdict = "" if self.met else " (missed)"
        return f"| {self.data} | {self.measure} | {self.value:{self.style}}{verdict} | {target} |"
