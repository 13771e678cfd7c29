"""The networks of three published studies, analysed. Each model's description credits its source."""

from pathlib import Path

from django.contrib.auth.models import User

from analysis.runs.running import run_here
from networks.formats.files import read_model
from networks.model_store import store_definition
from networks.models import NetworkModel

MODELS = {
    "basrah-nasiriyah": ["path_sets", "fussell"],
    "kurdistan": ["disjoint_events", "supply_reliability", "sensitivity"],
    "south-400kv": ["cut_sets"],
}


def build() -> None:
    analyst = User.objects.get(username="analyst")
    for name, plugins in MODELS.items():
        if not NetworkModel.objects.filter(name=name).exists():
            store(name)
            for plugin in plugins:
                run_here(plugin, {"model": name}, by=analyst)


def store(name: str) -> None:
    definition, _notes = read_model(Path(__file__).parent / "data" / f"{name}.json")
    store_definition(name, definition, by=None)
