"""A real SLURM of one node, on the loopback address."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

# The executor plugin drops SLURM_CONF, so the config has to lie in the default place.
CONFIG = Path("/etc/slurm/slurm.conf")

TEMPLATE = """\
ClusterName=netdag
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(ready, what):
    deadline = time.monotonic() + 60
    while not ready():
        if time.monotonic() > deadline:
            pytest.fail(f"gave up waiting for {what}")
        time.sleep(0.2)


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


@pytest.fixture(scope="session")
def slurm():
    if missing := [
        name for name in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(name)
    ]:
        pytest.fail(f"{missing} not found: apt-get install munge slurmctld slurmd slurm-client")
    if os.geteuid() != 0:
        pytest.fail("starting SLURM needs root")
    if CONFIG.exists():
        pytest.fail(f"{CONFIG} exists, and this test will not overwrite it")

    with ExitStack() as cleanup:

        def start(*command):
            daemon = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            cleanup.callback(daemon.wait, 60)
            cleanup.callback(daemon.terminate)

        def cancel_jobs():
            output_of("scancel", "--partition", "main")
            wait_until(lambda: not output_of("squeue", "--noheader"), "the jobs to end")

        # A socket's path has to be short, and pytest's folders are not.
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        folder.chmod(0o755)
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        places = {"key": "key-file", "socket": "socket", "pid": "pid-file", "seed": "seed-file"}
        start("munged", "--foreground", *(f"--{o}={folder}/munge.{n}" for n, o in places.items()))
        wait_until((folder / "munge.socket").exists, "munge")

        CONFIG.parent.mkdir(exist_ok=True)
        with CONFIG.open("x") as config:
            cleanup.callback(CONFIG.unlink)
            config.write(
                TEMPLATE.format(
                    host=socket.gethostname().split(".")[0],
                    user=getpass.getuser(),
                    folder=folder,
                    controller_port=free_port(),
                    node_port=free_port(),
                )
            )
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: output_of("sinfo", "--noheader", "--format=%T") == "idle", "the node")
        cleanup.callback(cancel_jobs)
        yield lambda: output_of(
            "squeue", "--noheader", "--states=all", "--format=%T %k"
        ).splitlines()
