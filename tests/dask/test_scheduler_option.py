"""--scheduler sends a command's work to the cluster, and changes nothing in its output."""

import socket
from pathlib import Path

import pytest

from support.cli import run

EXAMPLES = Path(__file__).parents[2] / "examples"


def assert_same_on_the_cluster(client, *arguments):
    from distributed import get_task_stream

    local = run(*arguments, "--json")
    with get_task_stream(client) as stream:
        remote = run(*arguments, "--json", "--scheduler", client.scheduler.address)
    assert (remote.json, remote.stderr) == (local.json, local.stderr)
    assert stream.data


def test_simulate(client):
    assert_same_on_the_cluster(client, "simulate", EXAMPLES / "step_plan.toml", "--replicates", 300)


@pytest.mark.parametrize("command", ["fit", "masked"])
def test_groups(client, command, tmp_path):
    header, *rows = (EXAMPLES / "masked.csv").read_text().splitlines()
    lots = tmp_path / "lots.csv"
    lots.write_text("\n".join([f"lot,{header}", *(f"{i % 3},{row}" for i, row in enumerate(rows))]))
    assert_same_on_the_cluster(client, command, lots, "--by", "lot")


def test_storage(client):
    assert_same_on_the_cluster(client, "storage", EXAMPLES / "storage_checks.csv", "--dist", "weibull")


def test_a_scheduler_that_is_not_there_is_bad_input():
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, so that nobody else can listen there
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        refused = run("simulate", EXAMPLES / "step_plan.toml", "--scheduler", address)
    assert (refused.code, refused.stdout) == (2, "")
    assert f"no Dask scheduler answered at {address}" in refused.text
