"""The paper's experiment in small: three methods over several sets of roots, and how the messages converge.

It prints a table, and draws convergence.png. It needs matplotlib.
"""

from statistics import mean

from matplotlib.figure import Figure

import pathpack_dist as pp

K, ROOT_SETS, SWEEPS = 5, 5, 50

graph = pp.generate(1000, root_fraction=0.2, degree=3, seed=1)
instances = [graph.with_roots(root_fraction=0.2, seed=seed) for seed in range(ROOT_SETS)]

print("method  mean nodes")
for method in "greedy", "bp", "auto":
    values = [pp.solve(instance, K, method=method).value for instance in instances]
    print(f"{method:<8}{mean(values):10.1f}")

figure = Figure(figsize=(9, 3.2), layout="constrained")
plans, changes = figure.subplots(1, 2)
for damping in 0.0, 0.5:
    history = list(pp.sweeps(instances[0], K, iterations=SWEEPS, damping=damping))
    numbers = [sweep.number for sweep in history]
    plans.plot(numbers, [sweep.value for sweep in history], label=f"damping {damping}")
    changes.plot(numbers, [sweep.change for sweep in history])
plans.axhline(pp.solve(instances[0], K).upper_bound, color="grey", linestyle="--", label="proven bound")
plans.set(xlabel="sweep", ylabel="nodes in the sweep's plan")
changes.set(xlabel="sweep", ylabel="largest change of a message", ylim=(0, None))
plans.legend()
figure.savefig("convergence.png", dpi=100)
