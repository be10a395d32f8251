"""The tuned numbers of `auto`, each with its reason. Those of the model itself are in `asktell.models`.

To measure one again, set it for a run of the scoreboards: `python -m benchmarks.ablation --set GROWTH=2`.
Lengths are shares of a variable's range, unless they are in radii of the trust region.
"""

# When models are used, in evaluations for each variable. A fit costs milliseconds, and a descent's point
# microseconds, so models are for budgets that suggest a costly function, and for output that needs them.
TINY_BUDGET = 20  # Up to here, local searches always use models;
SMALL_BUDGET = 60  # up to here with constraints, discrete variables or few variables;
MODERATE_BUDGET = 300  # up to here if results overlap or evaluations fail;
ROUGH_BUDGET = 3000  # and up to here, once a descent has measured roughness.
MODEL_ALLOWANCE = 150  # After so many points on models the cheap searches take over, unless output is noisy.
RESTART_ALLOWANCE = 30  # On smooth output, restarts turn to descents after so many.
ROUGH_AFTER = 3  # So many spent on averaging show that output is rough, too.
ROUGH = 3e-6  # Noise over the slope across the box. Output of four digits has more, and of six less.
MANY_VARIABLES = 8  # From here, exact differences find the curvature sooner than a model does.
MAX_MODEL_DIMENSION = 100  # Variables. With more, a fit takes over a tenth of a second.
MAX_DESCENT_DIMENSION = 2000  # The points of a larger gradient would fill the memory.
ARCHIVE_ROWS, NOISY_ARCHIVE_ROWS = 800, 2400  # Several models' worth. A study writes them at each commit.

# The allocator.
LOST_AFTER = 20  # A search has lost a point once each worker has finished so many others while it waited.
ENDING_SHARE, MODEL_ENDING_SHARE = 0.05, 0.15  # Of the budget: this last part goes to the best point first,
ENDING = 200  # but no more evaluations than these for each variable.

# The opening. The very centre is too often a special case, such as a symmetric design.
START_RANGE = (0.3, 0.7)
TEST_MOVES = (0.1, 0.25)  # Of each variable in the test for separability: far enough to show an interaction.
MAX_INTERACTION = 1e-3  # As a share of the smaller move's effect.
MIN_BUDGET_FOR_AXES = (
    20  # For each variable. With less, the axis search cannot finish, and a model does better.
)
MIN_AXIS_POINTS = 24  # On an axis, before it can be called smooth.
SMOOTH_AXIS_PATIENCE, RUGGED_AXIS_PATIENCE = 8, 150  # Points without a gain, after which an axis is left.

# Local searches in the portfolio. Counts are evaluations for each variable.
LONGEST_DESCENT = 1000
LEAD = 150  # A local search that holds the best point goes before all others for so long,
LOCATED = 1e-6  # or until it is this near its minimum,
AVERAGING_LEAD = 15  # or has spent so many on averaging, whose returns fall as a square root.
NOISY_LEAD = 100  # The same under `noisy`, where the other searches would only chase lucky draws.
LOCAL_HOPE = 10.0  # A search may yet gain this many times its latest gains. If that is too little, it ends.
LISTED_MINIMA = 5  # Where the budget is ample, a search that may end among so many best minima is finished.
AMPLE_BUDGET = 150  # Times the square of the number of variables.
STALLED = 15  # An infeasible search must halve its violation in so many gradients' worth of points.
SPECULATION = 400  # With fewer left, the leading descent sends out spare points in place of waiting.
SAME_BASIN = 0.02  # A search this close to a better minimum, as a share of the diagonal, will end in it.
SIGNIFICANT = 3.0  # Standard deviations of the noise by which another point must win to draw a search away.
FATIGUE = 500  # So many without a new best minimum halve the weight of multistart and of basin hopping.
REFINEMENT_WEIGHT, AVERAGING_WEIGHT = 0.1, 2.0  # Once it has lost its lead. Multistart's weight is 1.
START_SAMPLE, MAX_START_SAMPLE = 3, 100  # A descent starts from the best of so many random points.
HOP_LENGTHS = (0.01, 0.3)  # Drawn on a log scale, since the basins' size is unknown.
HOPPING_WEIGHTS = (0.1, 2.0)  # From the first to the last, it grows by 1 in
HOPPING_GROWTH = 2000  # so many, as the best minimum becomes worth staying near.

# CMA-ES. Counts are evaluations for each variable.
GAINING_WEIGHT = 12.0  # While it finds new best points, and at its start,
GAINING_FOR = 100  # for so long.
LEADING_WEIGHT = 3.0  # While the best point's basin is of its finding.
UNPROVEN_WEIGHT = 0.3  # Before its first gain, where models or constraints favour the local searches.
POPULATION_HOPE = 10.0  # A run may yet gain this many times the spread of its recent values.
PRESELECTION = 12  # Offspring drawn for each that is evaluated, on a moderate budget.
OVERTAKEN = 100  # It ends when that spread has fallen this many times since it last found a best point.
WIDE_STEP, NEAR_STEPS = 0.15, (0.1, 0.005)  # The first step size of a wide run, and the range for near ones.
WIDE_FIRST = 500  # Wide runs keep this far ahead of near ones.
BUDGET_FOR_DEFAULT_SIZE = 62.5  # A larger budget starts with a population larger by the root of the ratio.
MAX_GROWTH, MAX_NEAR_GROWTH = 100.0, 15.0  # Of the population, over the default size.

# Differential evolution.
FEW_VARIABLES = 20  # With no more, the other searches make better use of jDElscop's share.
MAX_DE_SHARE = 0.9
MIN_BUDGET_FOR_DE = 1000  # For each variable.
LSRTDE_SHARE = 0.5  # It leads where basins differ in shape, but needs thousands of points a variable,
LSRTDE_MEMBERS = 20
MIN_BUDGET_FOR_LSRTDE = 2000  # at least so many.

# The trust region's size, by the ratio of a step's gain to the predicted one.
FIRST_RADIUS, MAX_RADIUS = 0.25, 0.6  # A wide start passes over small basins.
POOR_RATIO, GOOD_RATIO = 0.1, 0.5
LONG_STEP, SHORT_STEP = (
    0.8,
    0.3,
)  # In radii: one that the region held back, and one that left most of it unused.
GROWTH, SHRINK, SHORT_STEP_SHRINK = (
    1.5,
    0.8,
    0.7,
)  # Gentler than usual, since a poor step also mends the model.
SPARSE_SHRINK = 0.95  # Where few points lie near, the model needs more of them, not a smaller region.
FAILURE_SHRINK = 0.8  # With less shrinking, steps keep overshooting the edge of a region that fails.
TOLERANCE = 1e-10  # Steps shorter than this have converged, unless the user gives `tol`,
MAX_IDLE = 2  # in more than so many rounds in a row.

# Its points. Lengths are in radii.
FIRST_OFFSET = 0.3  # Of the very first point from the centre.
INITIAL_REACH = 4.0  # Earlier points within this distance spare those of the initial design.
INITIAL_PATIENCE = 6  # Designs' worth of failures, after which it makes do or gives up.
POINTS_PER_COEFFICIENT = 1.5  # Of a full quadratic. The surplus shows higher terms and noise.
FIT_POINTS_PER_VARIABLE = 5  # Residuals are nearly linear, and so need fewer.
FIT_WHITENING = 0.1  # Over the root of the dimension: how fast the region stretches where the data are weak.
MAX_MODEL_SIZE = 120  # The time of a fit grows as its cube.
EXPLORATION = 1.0  # Standard deviations in the confidence bound by which a step moves sideways,
SIDESTEP, MAX_SIDESTEP_LOSS = 0.7, 0.5  # by at most these shares of its length and of its gain.
MAX_MISSES = 2  # Poor steps in a row, after which the next point improves the model.
TAKEN = 0.3  # A step is left out if a pending or failed point lies within this share of its length.
ANCHOR_SHARE = (
    0.7  # While a step is pending, further points centre on this share of it, as it mostly succeeds.
)
DESIGN_REACH = (0.1, 0.7)  # They lie about a step's length from there, within these limits.
BOUNDARY_TRUST = 1.5  # A plane that rests on n failures is ignored with a chance of n to minus this power.
JUMP_REACH = 1.5  # Cells that the relaxed step of discrete variables may cross, however small the region.
JUMP_OPTIMISM = 1.0  # Standard deviations, by which other discrete values get the benefit of the doubt.

# Its constraints. Margins are in the model's standard deviations.
MARGIN, LAST_MARGIN = 0.3, 1.5  # A slightly infeasible point teaches as much, but cannot be the answer.
LAST_POINTS = 3
MAX_MARGIN = 0.3  # As a share of the step, so that a poor model cannot halt the search.
NEAR_CONSTRAINT = 0.2  # The share of its penalty with which a constraint counts before it is active.

# Its handling of noise.
PROBE_DISTANCE = 0.01  # In radii: near enough that the model's errors cancel.
PROBE_TOLERANCE = 4.0  # One probe is a single draw, which may fall this far short of the noise.
PROBE_VALIDITY = 4.0  # It holds until the radius has changed by this factor.
MAX_SMOOTH_MISS = 0.3  # Of the change that slopes explain over a step. A larger error is a discontinuity,
DISCONTINUITY_VALIDITY = 30.0  # which counts as noise until the radius has shrunk by this factor.
MIN_REAL_NOISE = 0.3  # The share of the model's noise that it must bear out.
FIT_NOISE_SHARE = 0.3  # Of the noise in a sum of squares. Its residuals show a gain that is smaller.
AVERAGING_MEMORY = 4  # Rounds.
AVERAGING_REACH = 3.0  # In radii.
SIGNAL_TO_NOISE = 15.0  # Across the region. Far points give the best slopes, and never win by luck.
NOISY_RESIZING, NOISY_FACTORS = 0.1, (0.7, 1.03)  # Each round mends this power of the ratio's error.
EXPLOITATION = 0.15  # The share of points that go to the model's minimum itself.
POINTS_PER_REPLICATE, MAX_REPLICATES = 100, 16  # Under `noisy`, a point is repeated once more after so many,
MAX_NOISY_MODEL_SIZE = 300  # which makes fits rare enough to afford this size.
CENTRAL_SHARE = 0.25  # Of a model's rows: these go to the nearest points, however often others were repeated.

# Several objectives, on models. Objectives are scaled so that the front spans 0 to 1.
# Measure these with `python -m benchmarks.tradeoffs auto --set tuning`.
FRONT_DESIGN = 2  # Points for each variable, all over the box, since the front may lie anywhere.
FRONT_OPENING = 30  # Likewise, on models, where the budget is more than moderate.
FRONT_SPARE_POINTS = 2  # Likewise, added to a model, since a front's points lie along a line or a sheet.
FRONT_RADII = (0.1, 1.0)  # A small one fills a gap, and a large one reaches for an end.
FRONT_REFERENCE = 2.0  # Where a box ends that no point cuts. It is far, so that the ends are worth seeking.
CENTRE_REFERENCE = 1.3  # The same for the hypervolume by which a centre is drawn.
VOLUME_SHARE = 0.5  # In a gain. The rest is the box's shortest side.
SPAN_OF_OTHERS = 0.05  # Of the distance to the median point: the least extent that a front is given.
FRONT_MUTATION, MUTATION_WITHOUT_GAIN = 0.1, 0.5  # Their chance, and that where the models see no gain.
SINGLE_MUTATION = 0.7  # The chance that only one variable is redrawn. More would mostly leave the front.
FRONT_MARGIN, MAX_FRONT_MARGIN = 0.3, 0.03  # In the model's errors, and in a constraint's typical deviations.
INFEASIBLE_CENTRES = 3  # The least infeasible point alone may be a dead end.

# Several objectives, without models.
GDE3_MEMBERS = 40  # Few, so that it converges within its share.
GDE3_SHARE, GDE3_PERIOD = (
    0.4,
    0.6,
)  # Of the points, in this first part of the budget. Later finds come too late.
FRONT_STEPS = (1e-3, 0.3)  # Drawn on a log scale, from the last digits of a gap to another basin.
END_PREFERENCE = 2.0  # An end is a parent this many times as often as the point in the widest gap.
NEIGHBOURHOOD = 30  # Of the front's points. Nearer ones share a piece of it, and farther ones bridge pieces.
LEAST_SHARE = 0.07  # Of an operator, so that it can show when it has become useful again.
OPERATOR_MEMORY = 500  # Results. Gains are rare, so a shorter one would follow luck.
