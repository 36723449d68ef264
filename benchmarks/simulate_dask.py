"""Check that replications run on a Dask cluster with default arguments, and give the same answer.

    python benchmarks/simulate_dask.py

It starts two workers on 127.0.0.1, and skips if dask[distributed] is not installed.
"""

import os
import sys
import tempfile
from pathlib import Path

import harness  # noqa: F401 (sets one thread)
import joblib
import numpy as np

from pygets import isat, simulate

SAMPLES = 500


def main():
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        print("Skipped: dask[distributed] is not installed.")
        return 0

    def signed(folder):
        """A generator that leaves the number of each process it runs in."""

        def generate(rng):
            Path(folder, str(os.getpid())).touch()
            return simulate.lecture_design("shift")(rng)

        return generate

    def run(folder):
        return simulate.experiment(signed(folder), t_pval=0.01, n_sim=SAMPLES, seed=1)

    def calibrate():
        return fit.calibrate(gauge=0.02, seed=1)

    fit = isat(np.random.default_rng(1).standard_normal(60), ar=1)
    with tempfile.TemporaryDirectory() as folder:
        local, local_level = run(folder), calibrate()
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even with no dashboard the scheduler serves a health page. This gives it a free port.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client, tempfile.TemporaryDirectory() as folder:

        def tasks_done():
            return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        workers = set(client.run(os.getpid).values())
        with joblib.parallel_config(backend="dask"):
            remote, before = run(folder), tasks_done()
            remote_level = calibrate()
        used = {int(path.name) for path in Path(folder).iterdir()} - {os.getpid()}
        checks = {
            "both workers drew samples": len(workers) == 2 and used == workers,
            "the experiment equals the local one": remote.counts.equals(local.counts)
            and remote.retention.equals(local.retention),
            "calibrate ran on the workers": tasks_done() > before,
            "its t_pval equals the local one": remote_level == local_level,
        }
    for name, passed in checks.items():
        print(f"{name}: {'yes' if passed else 'NO'}")
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
