import math
import os
import time

import numpy as np
import pytest

from mebmodels.plumbing import memory
from mebmodels.plumbing.worker import Crashed, TimedOut, Worker


def test_a_worker_outlives_errors_crashes_and_time_outs():
    with Worker() as worker:
        assert worker.call(lambda x: print("noise") or x + 1, 1) == 2
        with pytest.raises(ValueError):
            worker.call(math.sqrt, -1)
        with pytest.raises(Crashed, match="exit status 3"):
            worker.call(os._exit, 3)
        with pytest.raises(TimedOut):
            worker.call(time.sleep, 600, timeout=0.2)
        assert worker.call(math.sqrt, 4) == 2


@pytest.mark.parametrize("sampled", [False, True])
def test_peak_memory_sees_an_array_that_is_gone_again(sampled, monkeypatch):
    if sampled:
        monkeypatch.setattr(memory, "_reset_peak", lambda: False)
    with memory.PeakMemory() as peak:
        array = np.ones(10_000_000)
        time.sleep(0.2)
        del array
    assert peak.bytes == pytest.approx(80e6, rel=0.2)
