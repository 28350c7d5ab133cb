"""Every number that steers the verbs, each with its reason."""

# The ladder of effort. Each rung takes twice the samples of the one below, and one more run.

# The lowest rung has so many samples and runs, of which an odd number suits the estimator.
FEWEST_SAMPLES, FEWEST_RUNS = 250, 3
# Where samples are dear it ends after so many seconds.
FEWEST_SECONDS = 0.002
# To set up a trial takes so many seconds, whatever its rung.
SETTING_UP = 0.003
# Rungs with a name. They give a figure to about 7%, 3%, 1.5%, 0.7%, 0.3% and 0.1%. The error bar of
# a glance is too rough to be shown.
GLANCE, ROUGH, CLOSE, FINE, LONG, TOP = 0, 2, 4, 6, 8, 12

# Telling luck from merit, in standard errors.

# A figure counts so much lower when designs are ranked, and so much higher when one is dropped.
LUCK = 2
# Tuning keeps so far from an edge, so that its winner passes the ranking.
FROM_THE_EDGE = 3
# Only a figure that is so far from a target needs no longer trial. A wrong yes breaks a promise.
CLEARLY = 4
# A figure with this relative error is known well enough for any decision.
PRECISE = 0.002
# And with this one, well enough to choose between designs that tuning will change again.
TELLING_APART = 0.006

# tune. A step is in the logarithm of a number. A climb's *noise* is the share by which its peak
# could be higher if the figures were one error better.

# A step of 0.6 from a peak loses about a sixth, which stands out from the noise. At an edge, the
# curves of a longer trial must be closer to the truth.
STEP, STEP_AT_AN_EDGE = 0.6, 0.3
# Where a number levels off, each step typically leaves this share of the slope.
FLATTENING = 0.2
# A slope comes from two trials, so noise can hide one of so many errors.
HIDDEN_SLOPE = 3
# The curves are trusted for two steps. If the move turns out badly, shorter ones are tried.
REACHES = (2.0, 1.0, 0.5)
# So many moves can change a number by a factor of 100,000.
MOST_MOVES = 10
# A move that promises a smaller share than this is the last, or level ground would take all ten.
NOT_WORTH_A_MOVE = 0.005
# The surface is searched on a grid of about so many points, and of at most so many for one number.
GRID, FINEST = 20_000, 81
# A peak is flat, but at an edge the whole gap between two points can be lost. This makes it 1.5%.
FINEST_AT_AN_EDGE = 161
# A design that just misses an edge is moved again so many times, with what its miss has shown.
CORRECTIONS = 3
# With no more noise than this, a climb ends within about 2% of the peak, and counts as tuned.
CLEAR_PEAK = 0.04
# With no more than this, another climb would gain less than its own error.
LOW_NOISE = 0.015
# A climb ends below the peak by about this share of its noise, and by PRECISE as the surface is
# not the true one. A benchmark checks the error bars that follow from this.
SHORTFALL = 0.25
# Without noise, the last step is this. A peak is flat, so that is worth about its square.
LAST_STEP = 0.002
# Without noise, an edge is followed by one climb with each of these steps, which each reach to the
# one before.
EVER_SHORTER_STEPS = (0.6, 0.15, 0.03, 0.004)
# Each number is first tried at so many points of its range, which shows a slope on level ground.
SCAN_POINTS = 8
# Exact figures that differ by less than this share are equal.
ROUNDING = 1e-10

# race

# A round goes so many rungs higher, which halves the errors.
STRIDE = 2
# So many entrants can go on from a glance. Each round halves that, down to the second number.
WIDEST, NARROWEST = 16, 3
# So many go on from a glance that has shown nothing, as it can miss a narrow peak altogether.
BENEFIT_OF_THE_DOUBT = 4
# One that starts with this share of the leader is near its peak, and needs no climb at a glance.
NEAR_ITS_PEAK = 0.4
# What an entrant can still gain beyond its error bars, on these rungs. A glance that has found a
# peak leaves half of it.
STILL_TO_GAIN = {GLANCE: 0.3, ROUGH: 0.05, CLOSE: 0.02}
# Beside a threshold the noise has no limit. No entrant gains more than exp of this.
MOST_ROOM = 3.0
# The first round may take this share of a race's budget, so that the leaders get their turn.
FIRST_ROUND = 0.6

# reach

# Deciding one close call may take this share of the budget that is left.
CLOSE_CALL = 0.2
# The slope at a noisy root is taken over the shortest of these steps that shows it clearly.
SLOPE_STEPS = (0.3, 1.0, 3.0)

# descend. A *leash* is how far a number may move at once, and a *probe* is the way to a neighbour.

# A first move can double a factor, and a run of moves one way can speed up to sevenfold ones.
FIRST_LEASH, LONGEST_LEASH = 0.7, 2.0
# So many moves can change a factor by 1e12, and still close in on the bottom.
MOST_DESCENTS = 30
# The curves are trusted for about two probes, and the narrowest is still far above rounding.
WIDEST_PROBE, NARROWEST_PROBE = 0.4, 0.003
# A probe should change a margin by so many of its errors, but if possible by no more than this.
ERRORS_IN_A_PROBE, MOST_IN_A_PROBE = 12, 0.2
# A margin that lacks 1% counts as a cost that is e times higher, which no saving can make up for.
FINE_FOR_LACKING = 100
# A free number moves by a factor of e only for a saving of more than this share.
INERTIA = 1e-4
# Which way a whole number is rounded matters only if that changes it by more than this share.
COARSE_GRAIN = 0.03
# A descent can still save so many times what its last move did, and this share on top.
LAGS_TO_COME, STILL_TO_SAVE = 3, 0.04

# Progress is told in so many parts, and its pace says something after so many seconds.
PARTS, TELLING = 20, 2.0
