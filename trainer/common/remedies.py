"""Remedies that several of the trainer's messages end in."""

from firmware_bridge.wording import Worded

ADAPT = Worded("Run `saygo adapt`.", "Teach Saygo again.")
FLASH = Worded("Flash again.", "Send the model again.")
