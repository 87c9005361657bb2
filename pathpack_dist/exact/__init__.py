"""Integer programs on HiGHS: the pieces that the exact finish and the baselines share."""
