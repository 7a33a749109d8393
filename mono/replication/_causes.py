"""What is said of printed cells after the run: copies, and why a cell differs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

STRENGTHS = ("shown", "fitted", "not comparable", "unknown")


@dataclass(frozen=True)
class Cells:
    """The cells of a study whose labels each take one of the listed values."""

    study: str
    where: Mapping[str, Collection[Any]] = field(default_factory=dict)

    def include(self, study: str, labels: Mapping[str, Any]) -> bool:
        """Whether that cell is one of them."""
        return study == self.study and all(
            labels[name] in values for name, values in self.where.items()
        )


@dataclass(frozen=True)
class Cause:
    """Why some cells differ. It never changes their verdict.

    `evidence` names the studies that bear on it; a fitted cause needs one.
    """

    cells: Cells
    strength: str
    reason: str
    evidence: tuple[str, ...] = ()
