"""The API reference, from each public package's `__all__`."""

import importlib
import inspect
import pkgutil
from types import ModuleType

import mono


def public_packages() -> list[ModuleType]:
    """`mono`, and each subpackage that offers something that `mono` does not."""
    found = [
        importlib.import_module(f"mono.{module.name}")
        for module in pkgutil.iter_modules(mono.__path__)
        if not module.name.startswith("_")
    ]
    return [mono, *(package for package in found if _own_names(package))]


def pages() -> dict[str, str]:
    """The reStructuredText of each package's page, by path."""
    return {f"api/{p.__name__}.rst": _page(p) for p in public_packages()}


def _names(package: ModuleType) -> list[str]:
    """Functions first, then classes, then the rest."""
    items = {name: getattr(package, name) for name in getattr(package, "__all__", [])}
    return sorted(
        (name for name, item in items.items() if not inspect.ismodule(item)),
        key=lambda name: (not callable(items[name]), inspect.isclass(items[name])),
    )


def _own_names(package: ModuleType) -> list[str]:
    """What `mono` exports too is described there, once."""
    return [
        name
        for name in _names(package)
        if package is mono or getattr(mono, name, None) is not getattr(package, name)
    ]


def _page(package: ModuleType) -> str:
    title, own = package.__name__, _own_names(package)
    listed = [
        f"   {name}" if name in own else f"   ~mono.{name}"
        for name in _names(package)
        if callable(getattr(package, name))
    ]
    return "\n\n".join(
        [
            f"{title}\n{'=' * len(title)}",
            f".. automodule:: {title}",
            ".. autosummary::\n   :nosignatures:",
            "\n".join(listed),
            *(_entry(name, getattr(package, name)) for name in own),
        ]
    )


def _entry(name: str, item: object) -> str:
    if not callable(item):
        return f".. data:: {name}\n   :value: {item!r}"
    if not inspect.isclass(item):
        return f".. autofunction:: {name}"
    if issubclass(item, BaseException):
        return f".. autoexception:: {name}\n   :show-inheritance:"
    options = [":members:", ":inherited-members:", ":special-members: __call__"]
    return "\n   ".join([f".. autoclass:: {name}", *options])
