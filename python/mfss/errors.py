"""Errors that say which keyword is at fault."""


class _Spelled(Exception):
    """`str(error)` is the command's message. `message` is the same with Python's keywords in place of the flags, and a
    traceback shows it too. `setting` is the first keyword that it names, or None."""

    def __init__(self, command_message: str, setting: str = "", message: str = "") -> None:
        super().__init__(command_message)
        self.setting = setting or None
        self.message = message or command_message
        if self.message != command_message:
            self.__notes__ = [f"In Python: {self.message}"]


class BadInput(_Spelled, ValueError):
    """Input that the caller can mend. See `setting` and `message`."""


class Failure(_Spelled, RuntimeError):
    """The input was good, but the work could not be done. See `setting` and `message`."""
