"""How the forecast does on public occupancy data."""
