"""Let several MPI programs share a node, and keep those settings from a job that gets nodes of its own."""

import os
from collections.abc import Mapping

_UNPINNED = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",  # Open MPI 4
    "PRTE_MCA_hwloc_default_binding_policy": "none",  # Open MPI 5
    "I_MPI_PIN": "off",  # Intel MPI
    "MV2_ENABLE_AFFINITY": "0",  # MVAPICH
}
_OF_THIS_ALLOCATION = ("SLURM_", "SLURMD_", "SRUN_", "OMP_NUM_THREADS", "CUDA_VISIBLE_DEVICES")
_OF_THE_SITE = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT")


def leave_ranks_unpinned() -> None:
    """Each launcher takes the node for its own, so all would pin their ranks to its first cores.

    Unpinned, the system gives each rank a core. A user's own setting or `--bind-to` wins.
    """
    for name, value in _UNPINNED.items():
        os.environ.setdefault(name, value)


def for_another_job(environment: Mapping[str, str]) -> dict[str, str]:
    """Without what describes this replica's share of its node, which `sbatch` would hand on to its job."""
    return {
        name: value
        for name, value in environment.items()
        if name.startswith(_OF_THE_SITE)
        or not (name.startswith(_OF_THIS_ALLOCATION) or value in (_UNPINNED.get(name), "^slurm"))
    }
