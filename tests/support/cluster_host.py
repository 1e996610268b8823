"""The process under which a `LocalCluster`'s nodes run. It obeys JSON lines on standard input."""

import json
import os
import sys
from contextlib import nullcontext

from ray.cluster_utils import Cluster

from nkoray.cluster.ray_internals import loopback_without_dashboard

# A lost node is noticed in about three seconds rather than twenty.
QUICK_HEALTH_CHECKS = {"health_check_period_ms": 500, "health_check_initial_delay_ms": 1000}
STORE_BYTES = 100 * 2**20


class Host:
    def __init__(self):
        self.cluster = Cluster()
        self.nodes = {}

    def start_head(self, cpus, job_port, silence_seconds=10):
        """A node is given up when five health checks in a row go unanswered for `silence_seconds`."""
        with nullcontext() if job_port else loopback_without_dashboard():
            self._start(
                "head",
                num_cpus=cpus,
                include_dashboard=job_port is not None,
                dashboard_host="127.0.0.1",
                dashboard_port=job_port,
                no_monitor=True,
                _system_config=QUICK_HEALTH_CHECKS | {"health_check_timeout_ms": 1000 * silence_seconds},
            )
        return self.cluster.address

    def add_node(self, name, cpus, resources, **options):
        for tries_left in (3, 2, 1, 0):
            try:
                with loopback_without_dashboard():
                    self.nodes[name] = self._start(name, num_cpus=cpus, resources=resources, **options)
                return
            except Exception as error:  # On a busy machine a node's agents can miss Ray's deadline.
                if "timed out during startup" not in str(error) or not tries_left:
                    raise

    def _start(self, name, **options):
        os.environ["TEST_NODE"] = name
        return self.cluster.add_node(
            object_store_memory=STORE_BYTES,
            dashboard_agent_listen_port=0,
            include_log_monitor=False,
            **options,
        )

    def remove_node(self, name):
        self.cluster.remove_node(self.nodes.pop(name), allow_graceful=False)


if __name__ == "__main__":
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    host = Host()
    for line in sys.stdin:
        action, arguments = json.loads(line)
        print(json.dumps(getattr(host, action)(**arguments)), file=answers, flush=True)
