import subprocess
import sys

from tests.site import ROOT


def test_a_command_starts_without_the_analyses_libraries():
    """They would add a second to every command and job."""
    ask = "import sys, gridledger.urls; print(sorted({'pandas', 'scipy', 'plotly'} & set(sys.modules)))"
    done = subprocess.run(
        [sys.executable, ROOT / "manage.py", "shell", "-v0", "-c", ask], capture_output=True
    )
    assert done.stdout.strip() == b"[]", done.stderr
