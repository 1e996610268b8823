"""Let several MPI programs share a node."""

import os

_UNPINNED = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",  # Open MPI 4
    "PRTE_MCA_hwloc_default_binding_policy": "none",  # Open MPI 5
    "I_MPI_PIN": "off",  # Intel MPI
    "MV2_ENABLE_AFFINITY": "0",  # MVAPICH
}


def leave_ranks_unpinned() -> None:
    """Each launcher takes the node for its own, so all would pin their ranks to its first cores.

    Unpinned, the system gives each rank a core. A user's own setting or `--bind-to` wins.
    """
    for name, value in _UNPINNED.items():
        os.environ.setdefault(name, value)
