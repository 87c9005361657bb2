"""Solve on a Ray cluster that has no workers until they are asked for, and loses one. It needs a process of its own."""

import os
from concurrent.futures import ThreadPoolExecutor

import pathpack_dist as pp
from pathpack_dist.cluster.ray_session import loopback_only, ray_session
from tests.support import actors, is_running, random_instance, wait_until


def main():
    import ray
    from ray.cluster_utils import Cluster

    instance = random_instance(20_000)
    with loopback_only() as folder:
        os.environ["RAY_TMPDIR"] = folder  # where the cluster notes its address
        os.mkdir(f"{folder}/ray")
        small = {"object_store_memory": 10**8, "include_dashboard": False}
        watchful = {"_system_config": {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500}}
        cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 0, "temp_dir": folder, **small, **watchful})
        try:
            workers = []

            def scale_up():
                """As an autoscaler does, for a group that must be spread and can't be placed."""
                (group,) = wait_until(lambda: ray.util.placement_group_table()).values()
                assert (group["state"], group["strategy"]) == ("PENDING", "STRICT_SPREAD")
                workers.extend(cluster.add_node(num_cpus=1, wait=False, **small) for _ in group["bundles"])

            def remove_a_node(progress):
                if progress.iterations >= 30 and len(workers) == 2:
                    shards = actors()
                    assert len({shard.ppid() for shard in shards}) == 2, "each node should hold a shard"
                    cluster.remove_node(workers.pop(), allow_graceful=False)
                    wait_until(lambda: not all(map(is_running, shards)))  # or so short a run could outpace the loss

            options = {"address": cluster.address, "hosts": 2, "checkpoint_every": 0, "progress": remove_a_node}
            with ThreadPoolExecutor(1) as pool, ray_session(cluster.address, 2):
                solving = pool.submit(pp.solve, instance, iterations=80, **options)
                scale_up()
                result = solving.result()
        finally:
            cluster.shutdown()
    assert result.shards == 2 and result.details["recoveries"] >= 1
    assert result.paths == pp.solve(instance, iterations=80, shards=1).paths


if __name__ == "__main__":
    main()
