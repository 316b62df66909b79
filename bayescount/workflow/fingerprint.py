"""`bayescount.fingerprint`, which can be imported from here too."""

from bayescount.fingerprint import digest, structure

__all__ = ["digest", "structure"]
