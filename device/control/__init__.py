"""From recognised commands to safe actions."""
