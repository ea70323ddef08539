"""How likely a city, a hospital or a clinic is to run out of beds in an epidemic."""
