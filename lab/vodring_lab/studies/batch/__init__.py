"""Runs many scenarios at once, and keeps each result so that an interrupted batch resumes.

for run in run_batch(scenarios, Path("results/sweep/runs")):
    print(run.index, run.error or run.result["origin_offload"])
"""

from vodring_lab.studies.batch.running import Run, run_batch

__all__ = ["Run", "run_batch"]
