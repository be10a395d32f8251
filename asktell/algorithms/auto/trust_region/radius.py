"""How the trust region's radius changes. It is a share of each range, and a step's length is in radii."""

FIRST, LARGEST = 0.25, 0.6  # A wide start passes over small basins.
POOR_RATIO, GOOD_RATIO = 0.1, 0.5  # Of a step's gain to the predicted one.
LONG_STEP, SHORT_STEP = 0.8, 0.3  # One that the region held back, and one that left most of it unused.
GROWTH, SHORT_STEP_SHRINK = 1.5, 0.7
POOR_STEP_SHRINK = 0.8  # Gentler than usual, since a poor step also improves the model.
SPARSE_SHRINK = 0.95  # Where few points lie near, the model needs more of them, not a smaller region.
POOR_STEP_REACH, MAX_SHRINK = 2.0, 0.5  # The new radius is at most so many poor steps, but no less than half.
FAILURE_SHRINK = 0.8  # With less shrinking, steps keep overshooting the edge of a region that fails.
TINY_STEP, TINY_STEP_SHRINK = 0.1, 0.8  # So short a step shrinks the region even if it is not evaluated.


def is_poor(ratio: float) -> bool:
    return not ratio >= POOR_RATIO


def after_step(radius: float, ratio: float, radius_then: float, length: float, is_covered: bool) -> float:
    """The ratio test. It goes by the radius at which the step was chosen, so late results do not add up.

    `is_covered` says that enough points lay near for a poor step to be the fault of the region's size.
    """
    if is_poor(ratio):
        factor = POOR_STEP_SHRINK if is_covered else SPARSE_SHRINK
        return min(radius, radius_then * min(max(POOR_STEP_REACH * length, MAX_SHRINK), factor))
    if ratio > GOOD_RATIO and length > LONG_STEP:
        return max(radius, radius_then * GROWTH)
    return min(radius, radius_then * SHORT_STEP_SHRINK) if length < SHORT_STEP else radius


def factor_without_step(length: float) -> float:
    """The factor on the radius in a round that improves the model, if its step would be this long."""
    return TINY_STEP_SHRINK if length < TINY_STEP else 1.0
