"""Options that are declared once, as the fields of a dataclass, and shared among commands."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter, and give the command the dataclass."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    flat = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, declared in own.items()
        for parameter in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [declared]
        )
    ]

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        built = {
            name: group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
            for name, group in groups.items()
        }
        command(**values, **built)

    flattened.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return flattened


def given_options(*groups: Any) -> dict[str, str]:
    """The fields that differ from their defaults, each with the name of its option."""
    return {
        field.name: next(n for n in _names_of(field) if n.startswith("--"))
        for group in groups
        for field in dataclasses.fields(group)
        if getattr(group, field.name) not in (field.default, [], ())
    }


def _names_of(field: dataclasses.Field[Any]) -> list[str]:
    option = field.type.__metadata__[0]  # type: ignore[union-attr]
    return [option.default, *option.param_decls]
