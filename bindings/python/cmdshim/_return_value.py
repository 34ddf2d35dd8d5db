"""`mock.return_value` before anything is assigned to it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NoReturn

from ._expected import is_default

if TYPE_CHECKING:
    from ._mock import Mock

__tracebackhide__ = True


class _NoOutput(str):
    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"a command's output has no {name} to mock; assign the text to return_value.stdout, "
            "or a list of them to side_effect"
        )


_UNSET = {"stdout": _NoOutput(), "stderr": _NoOutput(), "returncode": 0}


class ReturnValue:
    """Setting one of its attributes makes it the mock's answer."""

    __slots__ = ("_given", "_mock")

    _given: dict[str, Any]
    _mock: Mock

    def __init__(self, mock: Mock) -> None:
        object.__setattr__(self, "_mock", mock)
        object.__setattr__(self, "_given", {})

    def __getattr__(self, name: str) -> Any:
        return (_UNSET | self._given)[_known(name)]

    def __setattr__(self, name: str, value: object) -> None:
        # Two of these may have been handed out before either was set.
        current = self._mock._return_value
        before = current._given if isinstance(current, ReturnValue) else self._given
        object.__setattr__(self, "_given", before | {_known(name): value})
        try:
            self._mock.return_value = self
        except BaseException:
            object.__setattr__(self, "_given", before)
            raise

    def __eq__(self, other: object) -> bool:
        return other is self or (not self._given and is_default(other))

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self._given.items())
        return f"Result({fields})" if fields else "DEFAULT"


def _known(name: str) -> str:
    name = "returncode" if name == "exit" else name
    return name if name in _UNSET else _refuse(name)


def _refuse(name: str) -> NoReturn:
    raise AttributeError(
        f"a command's return_value has stdout, stderr and returncode, and no {name}; "
        "the process that the caller gets is a real one"
    )
