"""Finds the kernels of the product."""

import importlib
import pkgutil

import hdc_server.kernels
from hdc_server.kernels.runtime.jit import kernel


def all_kernels():
    """Every `@kernel`, by its module and name."""
    package, kind = hdc_server.kernels, type(kernel(lambda: None))
    modules = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    return {
        f"{value.function.__module__}.{value.function.__name__}": value
        for module in modules
        for value in vars(importlib.import_module(module.name)).values()
        if isinstance(value, kind)
    }
