"""One command for each paper that a built-in scenario comes from."""
