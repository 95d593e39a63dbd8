"""Resilient, randomised patrol strategies for teams of robots or guards.

The public interface is the names in `__all__`, which `__init__.pyi` lists with their modules. Each is
imported when it is first used, so that a program which only follows a plan loads neither torch nor MLflow.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
