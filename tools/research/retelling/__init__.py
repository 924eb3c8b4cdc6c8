"""Measures `saygo retell` on synthetic retellings and on real read speech."""
