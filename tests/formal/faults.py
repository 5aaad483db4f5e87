"""Plants a fault in a copy of a module, to show that a comparison with the model notices it."""

import inspect
from types import ModuleType


def planted(module, right, wrong):
    source = inspect.getsource(module)
    assert source.count(right) == 1, f"{right!r} no longer names one place in {module.__name__}"
    faulty = ModuleType(module.__name__)
    exec(source.replace(right, wrong), vars(faulty))
    return faulty
