"""Commands that take plain text, switches and absent flags as they are.

Typer would load pydantic to check even those, which is a tenth of a small run. Numbers, paths and
whatever is required still go through its checks.
"""

from functools import partial
from typing import Any, get_type_hints

from typer.core import TyperCommand, TyperGroup

_TEXT = (str | None, list[str] | None)


class QuickCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _quickened(super().get_params(ctx), self.callback)


class QuickGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _quickened(super().get_params(ctx), self.callback)


def _quickened(parameters: list[Any], function: object) -> list[Any]:
    hints = get_type_hints(function)
    for parameter in parameters:
        if not parameter.required and not isinstance(parameter.process_value, partial):
            parameter.process_value = partial(_value, parameter, hints.get(parameter.name) in _TEXT)
    return parameters


def _value(parameter: Any, is_text: bool, context: Any, value: Any) -> Any:
    if value is None:
        return None
    is_plain = "".join(value).isprintable() if is_text else isinstance(value, bool)
    if is_plain and parameter.callback is None:
        return value
    return type(parameter).process_value(parameter, context, value)
