"""Giving a function that is only declared its LLVM instructions.

A definition takes the Numba types of the arguments. It returns None if they do not fit. Otherwise it returns
the signature, and a function `emit` that writes the instructions for the `values` of those arguments.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

Definition = Callable[..., Any]


def defines(declared: Callable[..., Any]) -> Callable[[Definition], Definition]:
    """Decorate the definition that a call to `declared` stands for in a kernel."""

    def register(definition: Definition) -> Definition:
        @infer_global(declared)
        class Typing(AbstractTemplate):
            def generic(self, kinds: Any, _: Any) -> Any:
                found = definition(*kinds)
                return found[0] if found else None

        @lower_builtin(declared, types.VarArg(types.Any))
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            _, emit = definition(*signature.args)
            return emit(context, builder, signature, values)

        return definition

    return register
