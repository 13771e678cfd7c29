"""The networks of three published studies. Each model's description credits its source."""

from pathlib import Path

from networks.formats.files import read_model
from networks.model_store import store_definition

MODELS = ("basrah-nasiriyah", "kurdistan", "south-400kv")


def build() -> None:
    for name in MODELS:
        definition, _notes = read_model(Path(__file__).parent / "data" / f"{name}.json")
        store_definition(name, definition, by=None)
