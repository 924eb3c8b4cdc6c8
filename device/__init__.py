"""All that runs on the board.

Private: the command line and the stored formats are the only stable interfaces.
"""

__all__: list[str] = []
