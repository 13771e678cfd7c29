"""An analysis that does as a test tells it. Real workers find it through an entry point."""

import os
from pathlib import Path

import psutil
from django import forms

from analysis.plugin import Analysis
from analysis.results import Column, Result, Table
from core.jobs.dividing import map_on_workers
from tests.site import wait_for


class Probe(Analysis):
    """Each attempt leaves a file named by its process id in the folder."""

    title = "Probe"
    folder = forms.CharField()
    act = forms.CharField()

    def run(self, progress):
        folder, act = Path(self.cleaned_data["folder"]), self.cleaned_data["act"]
        workers = [os.getppid()]
        if act == "spread":
            workers = map_on_workers(meet, [str(folder)] * 2)
        else:
            (folder / f"{os.getpid()}.pid").touch()
        if act == "kill its worker":
            psutil.Process().parent().kill()
        if act in ("wait", "kill its worker"):
            wait_for((folder / "go").exists)
        return Result(
            "Done.",
            tables=[
                Table("workers", "Workers", [Column("pid", "Process")], [{"pid": pid} for pid in workers])
            ],
        )


def meet(folder):
    """Returns only once another process is in this function too."""
    Path(folder, f"{os.getpid()}.pid").touch()
    wait_for(lambda: len(list(Path(folder).glob("*.pid"))) == 2)
    return os.getppid()


def install(folder):
    """Make the folder, once on PYTHONPATH, a package that brings this analysis."""
    package = folder / "probe-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: probe\nVersion: 1\n")
    (package / "entry_points.txt").write_text(f"[gridledger.analyses]\nprobe = {__name__}:Probe\n")
    return str(folder)
