"""The exact engine: a set packing whose columns are paths and cycles, and whose rows are nodes and settled levels.

HiGHS proposes, and the arithmetic here decides. A plan counts only once its caller has checked and valued it, and a
bound from a relaxation is worked out again from the duals, rounding outward. HiGHS's own search is used only by
the baselines, on costs that its tolerances can tell apart.
"""
