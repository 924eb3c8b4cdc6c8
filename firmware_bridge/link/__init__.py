"""The link between the laptop and the board. docs/link.md describes the protocol."""
