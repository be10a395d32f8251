"""A line search by interpolation, for a caller whose gradients cost far more than a point."""

from asktell.core.state import State

MAX_TRIALS, MAX_GROWTH = 10, 100.0
SHORTEST, SHORTEST_AFTER_FAILURE = 0.01, 0.2  # Shares of the last length, when no trial has gained yet.
SAME_LENGTH = 1e-4  # A trial this near the best one, as a share of it, would tell nothing new.


class LineSearch(State, tag="line-search"):
    """Finds the lowest merit along a line from its slope at 0. Merits are relative to the start's.

    It goes on while a parabola promises more than `patience` times the gain already made.
    """

    def __init__(self, slope: float, noise: float, patience: float, longest: float) -> None:
        self.slope = slope
        self.noise = noise
        self.patience = patience
        self.longest = longest
        self.tried = [(0.0, 0.0)]

    def record(self, length: float, merit: float) -> None:
        self.tried = sorted([*self.tried, (length, merit)])

    def next_length(self) -> float | None:
        """The next length to try, or None when the search is over."""
        if len(self.tried) > MAX_TRIALS:
            return None
        at = min(range(len(self.tried)), key=lambda index: self.tried[index][1])
        length, merit = self.tried[at]
        vertex, promise = self._parabola(at)
        if at == 0:
            nearest = self.tried[1][0]
            shorter = min(
                max(vertex, nearest * (SHORTEST if promise > 0 else SHORTEST_AFTER_FAILURE)), nearest / 2
            )
            return shorter if -self.slope * shorter > self.noise else None
        if promise <= max(self.patience * -merit, self.noise):
            return None
        if at == len(self.tried) - 1:
            vertex = min(vertex, MAX_GROWTH * length, self.longest)
        return vertex if abs(vertex - length) > SAME_LENGTH * length else None

    def _parabola(self, at: int) -> tuple[float, float]:
        """The bottom of a parabola through the trials nearest the best, and how far below the best it is."""
        best, merit = self.tried[at]
        if at == 0 or len(self.tried) == 2:
            length, end = self.tried[1]
            bend, slope = (end / length - self.slope) / length, self.slope
            slope += 2 * bend * best if at else 0.0
        else:
            first = min(at - 1, len(self.tried) - 3)
            (a, at_a), (b, at_b), (c, at_c) = self.tried[first : first + 3]
            rise = (at_b - at_a) / (b - a)
            bend = ((at_c - at_b) / (c - b) - rise) / (c - a)
            slope = rise + bend * (2 * best - a - b)
        if not bend < float("inf"):  # A neighbour failed.
            return 0.0, 0.0
        if bend <= 0:
            return float("inf"), -merit
        return best - slope / (2 * bend), slope * slope / (4 * bend)
