"""What can be checked of Windows on another system."""

import os
import re
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

from core.periods import instant_at

ROOT = Path(__file__).parents[3]
# They fail before 1970, hang in a thread, or are missing there.
UNSAFE = re.compile(
    r"fromtimestamp\(|time\.(mktime|localtime|gmtime)\(|\.astimezone\(\)|%-[dmHIj]|sys\.stdin\.fileno"
    r"|os\.(fork|kill|killpg)\(|signal\.SIG(KILL|HUP|ALRM)|import (fcntl|resource|pwd)\b"
)
# An import that Windows never reaches, as the function has just returned there.
NOT_REACHED = re.compile(r'\n    if sys\.platform == "win32":.*\n        return .*\n    import \w+\n')


def test_no_source_uses_what_fails_on_windows():
    apps = ("gridledger", "core", "networks", "outages", "analysis")
    files = [path for app in apps for path in (ROOT / app).rglob("*.py")]
    assert len(files) > 100
    for path in files:
        assert not UNSAFE.search(NOT_REACHED.sub("\n", path.read_text("utf-8"))), path


def test_an_instant_before_1970_is_read():
    assert instant_at(-2_208_988_800) == datetime(1900, 1, 1, tzinfo=UTC)


def test_an_error_is_piped_in_utf8_whatever_the_code_page():
    done = subprocess.run(
        [sys.executable, ROOT / "manage.py", "هەولێر"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert "هەولێر" in done.stderr.decode()
