"""Finds the kernels of the package."""

from __future__ import annotations

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any

import hdc_server.kernels
from hdc_server.kernels.runtime.jit import _Kernel


@cache
def all_kernels() -> dict[str, _Kernel]:
    """Every `@kernel`, by its module and name."""
    package = hdc_server.kernels
    return {
        f"{value.function.__module__}.{value.function.__name__}": value
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        if ".runtime.compiler." not in module.name  # These import only with one release of numba.
        for value in vars(import_module(module.name)).values()
        if isinstance(value, _Kernel)
    }


def kernel_stats() -> dict[str, Any]:
    """numba's `cache_path`, `cache_hits` and `cache_misses` for each kernel in use here."""
    return {name: kernel.built().stats for name, kernel in all_kernels().items() if kernel._built}
