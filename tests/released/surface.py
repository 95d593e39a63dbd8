"""The public surface as data. Run with a release on the path, this prints the file that guards it."""

import argparse
import importlib
import inspect
import json

import ftrv_pipeline
from ftrv_pipeline.cli.main import COMMANDS


def parameters(thing):
    """Each parameter's name, with its place if it can be given by place, and its default."""
    if isinstance(thing, type) and issubclass(thing, Exception):
        return {}
    return {
        name: [
            place if one.kind is one.POSITIONAL_OR_KEYWORD else None,
            "required" if one.default is one.empty and "VAR" not in one.kind.name else repr(one.default),
        ]
        for place, (name, one) in enumerate(inspect.signature(thing).parameters.items())
    }


def members(thing):
    inherited = {*dir(tuple), *dir(Exception)}
    names = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())} if isinstance(thing, type) else ()
    return sorted(name for name in names if not name.startswith("_") and name not in inherited)


def flags(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"ftrv_pipeline.cli.{command}").configure(parser)
    return sorted(flag for action in parser._actions for flag in action.option_strings)


if __name__ == "__main__":
    things = {name: getattr(ftrv_pipeline, name) for name in ftrv_pipeline.__all__}
    surface = {
        "parameters": {name: parameters(thing) for name, thing in things.items()},
        "members": {name: members(thing) for name, thing in things.items()},
        "flags": {command: flags(command) for command in COMMANDS},
    }
    print(json.dumps(surface))
