"""The root of every failure a user can fix. It sits here because every package may import this one."""


class SaygoError(Exception):
    """A failure whose one-line message names the cause and the remedy."""


class OutputError(SaygoError):
    """A receiver cannot be opened or written to."""


class LinkError(SaygoError):
    """The board cannot be reached, or refuses a request."""


class Unanswered(OutputError):
    """A message was sent and no answer came in time, so it may or may not have arrived."""


class Refused(OutputError):
    """A receiver that is working cannot carry out this one order."""
