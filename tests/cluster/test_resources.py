from nkoray.cluster.resources import Resources


def test_room_is_counted_node_by_node():
    resources = Resources.read({"cpus": 4, "gpus": 0.5, "memory": "2GiB", "licence": 1})
    assert resources.actor_options() == {
        "num_cpus": 4,
        "num_gpus": 0.5,
        "memory": 2**31,
        "resources": {"licence": 1},
    }
    node = {"CPU": 11, "GPU": 4, "memory": 2**35, "licence": 5}
    assert resources.room([node, node, node | {"licence": 0}, {"CPU": 64}]) == 4
