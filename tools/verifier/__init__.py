"""The steps of tools/build_verifier.py."""
