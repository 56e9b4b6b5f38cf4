import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bdmst.experiments import run_experiment
from bdmst_models.errors import BdmstError, InputError

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path):
    """Starts `dask` commands, and ends them after the test."""
    processes = []
    here = Path(__file__).parent  # for the stand-ins; the checkout need not be installed either
    environment = os.environ | {"PYTHONPATH": f"{here}{os.pathsep}{here.parents[1]}"}

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_runs_survive_a_killed_worker_and_a_lost_scheduler_is_an_error(
    dask, stand_ins, square, tmp_path, until
):
    contact, trace, gate, log = (tmp_path / name for name in ("contact", "trace", "gate", "log"))
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", contact)
    until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    options = ["--nthreads", "1", "--no-nanny", "--local-directory", tmp_path]
    workers = [dask("worker", address, *options) for _ in range(2)]
    method = {"function": stand_ins.mst, "trace": str(trace), "gate": str(gate)}
    plan = {"instances": [str(square)], "diameters": 3, "seeds": range(8), "methods": {"m": method}}
    content = square.read_text()

    def held():
        """The workers that have a run waiting at the gate."""
        calls = [line.split() for line in trace.read_text().splitlines()]
        return {int(worker) for seed, _, worker in calls if int(seed) >= 2}

    def start():
        trace.write_text("")
        square.write_text(content)
        return thread.submit(
            run_experiment,
            plan,
            output=log,
            scheduler=address,
            on_progress=lambda *_: square.unlink(missing_ok=True),  # no worker can open it
        )

    with ThreadPoolExecutor(1) as thread:
        try:
            experiment = start()
            until(lambda: held() == {worker.pid for worker in workers})
            workers[0].kill()
            workers[0].wait()
            gate.touch()
            frame = experiment.result(60)
            assert frame[["seed", "cost"]].to_numpy().tolist() == [[seed, 6] for seed in range(8)]

            gate.unlink()
            plan["seeds"] = range(9)
            experiment = start()
            until(held)
        finally:
            scheduler.kill()
        with pytest.raises(BdmstError, match="lost the cluster"):
            experiment.result(60)
    logged = [json.loads(line)["seed"] for line in log.read_text().splitlines()]
    assert sorted(logged) == list(range(8))


def test_an_address_without_a_scheduler_is_named(square, tmp_path):
    from dask import config

    with socket.socket() as unused, config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"):
            run_experiment({"instances": [str(square)]}, output=tmp_path / "log", scheduler=address)
