import platform
import subprocess
import sys

import pytest

SCRIPT = """
from pathlib import Path
from trophic_bayes.core.memory import release_freed

def resident():
    return int(Path("/proc/self/statm").read_text().split()[1])

pieces = [bytearray(50_000) for _ in range(4000)]
del pieces[:-1]  # the last piece pins the heap
before = resident()
release_freed()
print(resident() / before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is asked to let go")
def test_freed_memory_goes_back_to_the_system():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True
    )
    assert float(done.stdout) < 0.5
