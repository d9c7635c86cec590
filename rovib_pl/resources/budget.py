"""The error budget: one tolerance, the errors charged to it, and every way in which it is split."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

Objective: TypeAlias = Literal["t_count", "volume"]

# Parts of the tolerance. A smaller one leaves phase estimation more, and so saves walk steps, but
# takes longer to compute or needs a larger circuit.
_SHARES = {
    "solver": 1e-4,  # the eigensolver's own error, when a design is checked
    "search solver": 1e-3,  # the same while grids are only compared
    "reference": 0.05,  # the convergence asked of the reference levels
    "fine grid": 0.01,  # the same for the one- and two-mode problems of an estimated error
    "ceiling": 0.05,  # the shift that a first guess of a ceiling may cause
    "dropped terms": 0.1,  # the shift that leaving out small terms of the potential may cause
    "rounding": 0.1,  # what a grid's search sets aside for quantisation, before that is known
    "unseen": 0.2,  # by how much a circuit's error may exceed the search's, before points are added
    "nearby surfaces": 0.5,  # the level error that a grid may have on a slightly different surface
    "least phase estimation": 1e-3,  # with less than this left, a design misses the tolerance
}


@dataclass(frozen=True)
class ErrorBudget:
    """A `tolerance` in cm^-1, and the `errors` that are charged to it, by the name of their source.

    The errors add in magnitude. Phase estimation gets what they leave.
    """

    tolerance: float
    errors: Mapping[str, float] = field(default_factory=dict)

    def charged(self, errors: Mapping[str, float]) -> "ErrorBudget":
        """The budget with these errors too. Each replaces any earlier one of its name."""
        sizes = {source: abs(float(error)) for source, error in errors.items()}
        return dataclasses.replace(self, errors={**self.errors, **sizes})

    def share(self, purpose: str) -> float:
        """The error in cm^-1 that is allowed for one of the purposes in this module's table."""
        return _SHARES[purpose] * self.tolerance

    def resolution(self, sites: int, by_levels: bool) -> float:
        """The step to which a search first rounds each of so many sites.

        The bounds of all sites add up, but their effects on the levels mostly average out.
        """
        return (0.5 if by_levels else 0.2 / sites) * self.left

    @property
    def truncations(self) -> tuple[float, ...]:
        """The errors that a search offers to truncated Walsh lookups."""
        return (0.05 * self.left, 0.2 * self.left)

    @property
    def level_error(self) -> float:
        """The most that an encoded level may differ from the true one."""
        return float(sum(self.errors.values()))

    @property
    def left(self) -> float:
        """The part of the tolerance that is not spent. It is negative if the errors exceed it."""
        return self.tolerance - self.level_error

    @property
    def qpe_error(self) -> float:
        """The error that phase estimation is given, which is never less than a small floor."""
        # The factor keeps the sum of the two errors from rounding up past the tolerance.
        return max(self.left * (1 - 1e-12), self.share("least phase estimation"))

    @property
    def excess(self) -> float:
        """How far the tolerance is missed, or 0."""
        return max(0.0, self.share("least phase estimation") - self.left)
