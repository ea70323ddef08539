"""Rewrite a scenario into the flat arrays that every solver takes."""
