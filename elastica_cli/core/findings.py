"""What a stage tells of its work. It gives the facts, and `messages/` puts them into words."""

from dataclasses import dataclass
from typing import dataclass_transform


@dataclass_transform(frozen_default=True)
class Finding:
    """The base of every finding, which makes it a dataclass. A package lists its own in its `findings.py`.

    The fields are plain, hashable values, so that the equal findings of many frames are told once.
    """

    def __init_subclass__(cls) -> None:
        # There are dozens, and generating the methods below for each would slow every command's start.
        dataclass(cls, repr=False, eq=False)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), *vars(self).values()))

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({fields})"
