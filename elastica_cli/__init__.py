"""Denoise, inpaint and deblur images with Euler's elastica.

The names in `__all__` are the whole public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from elastica_cli.errors import DivergenceError, ElasticaError, InputError, SettingError

if TYPE_CHECKING:
    from elastica_cli.api import Result, deblur, denoise, inpaint
    from elastica_cli.research.energy import curvature, energy, energy_gradient
    from elastica_cli.research.reconstruct import reconstruct

__version__ = "0.3.0"
__all__ = [
    "DivergenceError",
    "ElasticaError",
    "InputError",
    "Result",
    "SettingError",
    "curvature",
    "deblur",
    "denoise",
    "energy",
    "energy_gradient",
    "inpaint",
    "reconstruct",
]
_MODULES = {
    "Result": "api",
    "curvature": "research.energy",
    "deblur": "api",
    "denoise": "api",
    "energy": "research.energy",
    "energy_gradient": "research.energy",
    "inpaint": "api",
    "reconstruct": "research.reconstruct",
}


def __getattr__(name: str) -> Any:
    # NumPy loads on first use, so that `elastica --help` does not wait for them.
    if name in _MODULES:
        return getattr(import_module(f"elastica_cli.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
