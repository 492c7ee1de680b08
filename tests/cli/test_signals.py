import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import mebmodels as meb

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

STUCK = """
import hashlib, sys, tempfile
from mebmodels.cli.signals import stopping_when_told
with stopping_when_told(), tempfile.TemporaryDirectory():
    print(flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)  # minutes in compiled code
"""


def start(tmp_path, *words):
    (tmp_path / "temporary").mkdir()
    return subprocess.Popen(
        [sys.executable, *words],
        env={**os.environ, "TMPDIR": str(tmp_path / "temporary")},
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def test_an_interrupt_that_a_library_turns_into_an_error_is_still_status_130(cli, monkeypatch):
    def solve(*_, **__):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise SystemError from None

    monkeypatch.setattr(meb, "solve", solve)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    status = cli("solve", "--sample", "wine").status
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler and status == 130


def test_sigterm_leaves_no_worker_no_program_and_no_temporary_folder(tmp_path):
    command = f"sh -c 'touch {tmp_path}/started; sleep 600' {{input}}"
    with start(
        tmp_path, "-m", "mebmodels", "validate", "--command", command, "--time-limit", "600"
    ) as process:
        while process.poll() is None and not (tmp_path / "started").exists():
            time.sleep(0.02)
        children = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
    assert process.returncode == 143 and len(children) >= 2 and not os.listdir(tmp_path / "temporary")
    assert all(alive.status() == psutil.STATUS_ZOMBIE for alive in psutil.wait_procs(children, 1)[1])


def test_ctrl_c_ends_a_long_call_of_compiled_code(tmp_path):
    with start(tmp_path, "-c", STUCK) as process:
        process.stdout.readline()
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130 and not os.listdir(tmp_path / "temporary")
