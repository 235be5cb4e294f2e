"""Typed schemas: the signature of a config's `_target_` says which keys and values it takes."""

import inspect
import math
import os
import sys
import types
import typing
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal

from kinefit.errors import InputError, unknown

_WORDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}
_WORDS |= {Path: "a path", type(None): "null"}


def build(config: Mapping[str, Any], where: str) -> Any:
    """Call a config's `_target_` with its other keys, once they have been checked."""
    target = find_target(config, where)
    return target(**checked_arguments(target, config, where))


def find_target(config: Mapping[str, Any], where: str) -> Callable[..., Any]:
    """The class or function that `_target_` names. A user's module may be in the current folder."""
    name = config.get("_target_")
    if name is None:
        keys = ", ".join(f"{where}.{key}" for key in config)
        raise InputError(f"{keys}: first choose {where}=NAME, or give {where}._target_")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        target = resolve_name(str(name))
    except Exception as error:  # importing runs the user's code
        remedy = "Give module.Class, with the module installed or in the current folder"
        top = str(name).partition(".")[0]
        own, found = os.path.abspath(top), getattr(sys.modules.get(top), "__path__", None)
        if os.path.isdir(own) and found and own not in found:
            remedy = f"An installed package hides {own}; rename that folder"
        raise InputError(f"cannot import {name!r} ({error!r}). {remedy}") from error
    if not callable(target):
        raise InputError(f"{name!r} is not a class or a function")
    return target


def parameters(target: Callable[..., Any]) -> tuple[dict[str, inspect.Parameter], bool]:
    """A target's named parameters, and whether it takes any others."""
    every = inspect.signature(target).parameters
    takes_any = any(p.kind == p.VAR_KEYWORD for p in every.values())
    owner = getattr(target, "__self__", None)
    if takes_any and isinstance(owner, type):  # another constructor, which passes settings on
        return parameters(owner)
    named = {n: p for n, p in every.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    return named, takes_any


def checked_arguments(
    target: Callable[..., Any],
    config: Mapping[str, Any],
    where: str,
    supplied: Collection[str] = (),
) -> dict[str, Any]:
    """The config's values in the target's types. The arguments in `supplied` will come later."""
    named, takes_any = parameters(target)
    arguments = {}
    for key, value in config.items():
        if key == "_target_":
            continue
        if key not in named and not takes_any:
            raise unknown(f"key of {where}:", key, named)
        kind = _annotation(target, named[key]) if key in named else Any
        arguments[key] = typed(value, kind, f"{where}.{key}")
    for name, parameter in named.items():
        if parameter.default is parameter.empty and name not in {*arguments, *supplied}:
            raise InputError(f"{where}.{name} has no default; give it a value")
    return arguments


def typed(value: Any, kind: Any, key: str) -> Any:
    """The value as the annotation `kind` wants it, or an error that names the key."""
    if isinstance(value, Mapping) and "_target_" in value:
        from hydra.utils import instantiate  # slow to import

        return instantiate(value, _convert_="all")
    try:
        return _convert(value, kind)
    except TypeError:
        hint = " (quote it)" if "text" in _describe(kind) and _has_number(value) else ""
        raise InputError(f"{key} must be {_describe(kind)}, not {value!r}{hint}") from None


def _annotation(target: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    """A parameter's type; Any where it has none, or one that exists for type checkers only."""
    if parameter.annotation is parameter.empty:
        return Any
    holder = types.SimpleNamespace(__annotations__={"kind": parameter.annotation})
    try:
        return typing.get_type_hints(holder, vars(sys.modules[target.__module__]))["kind"]
    except (NameError, KeyError, AttributeError):
        return Any


def _convert(value: Any, kind: Any) -> Any:
    origin, inner = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        for option in inner:
            try:
                return _convert(value, option)
            except TypeError:
                continue
    elif origin is Literal:
        if value in inner:
            return value
    elif origin in (list, tuple, Sequence):
        fixed = origin is tuple and inner and ... not in inner
        if isinstance(value, list) and (not fixed or len(value) == len(inner)):
            kinds = inner if fixed else [inner[0] if inner else Any] * len(value)
            items = list(map(_convert, value, kinds))
            return tuple(items) if origin is tuple else items
    elif origin in (dict, Mapping):
        if isinstance(value, dict):
            return {k: _convert(item, inner[1] if inner else Any) for k, item in value.items()}
    elif kind is float:
        if type(value) in (int, float) and not math.isnan(value):
            return float(value)
    elif kind is Path:
        if isinstance(value, str):
            return Path(os.path.expanduser(value))
    elif type(value) is kind or kind is Any or not isinstance(kind, type):
        return value
    raise TypeError


def _describe(kind: Any) -> str:
    origin, inner = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(map(_describe, inner))
    if origin is Literal:
        return " or ".join(map(str, inner))
    if origin in (list, tuple, Sequence):
        return f"a list such as [a,b], each {_describe(inner[0])}" if inner else "a list"
    return _WORDS.get(kind, f"a {getattr(origin, '__name__', origin)}")


def _has_number(value: Any) -> bool:
    return any(type(item) is int for item in (value if isinstance(value, list) else [value]))
