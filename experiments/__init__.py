"""Slow measurements and studies. They are no part of the installed package."""
