"""All that speaks to other hardware.

Private: the command line and the stored formats are the only stable interfaces.
"""

__all__: list[str] = []
