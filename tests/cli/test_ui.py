import socket

from nkoray.cli.ui import _free_port


def test_a_port_that_answers_is_taken_even_where_it_could_be_bound(monkeypatch):
    """A Mac lets loopback be bound beside AirPlay. Elsewhere, sharing the port comes to the same."""
    bind = socket.create_server
    with bind(("127.0.0.1", 0), reuse_port=True) as other:
        monkeypatch.setattr(socket, "create_server", lambda address: bind(address, reuse_port=True))
        monkeypatch.setitem(_free_port.__globals__, "_USUAL_PORT", port := other.getsockname()[1])
        assert _free_port(None) != port
