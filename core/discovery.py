from importlib import import_module
from pkgutil import iter_modules


def submodule_names(package: str) -> list[str]:
    return [module.name for module in iter_modules(import_module(package).__path__) if module.name[0] != "_"]


def import_submodules(package: str) -> None:
    for name in submodule_names(package):
        import_module(f"{package}.{name}")
