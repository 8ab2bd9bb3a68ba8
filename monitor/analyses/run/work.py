"""What a worker runs, under a name that the parent can send without importing the numerics."""

from monitor.analyses.run.jobs import Batch, Outcome


def work(batch: Batch) -> list[Outcome]:
    from monitor.analyses.run.tasks import run_batch

    return run_batch(batch)
