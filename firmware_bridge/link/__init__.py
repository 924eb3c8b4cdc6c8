"""The link between the laptop and the board. docs/formats.md describes the protocol."""
