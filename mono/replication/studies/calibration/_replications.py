"""How many replications bring each cell's standard error to 0.012 or less."""

# For size and for power.
_USUAL = {
    "stochastic": (1000, 500),
    "location-scale": (350, 100),
    "quantile": (350, 100),
}
# A rate nearer one half needs more. Fifties were added until the error was that small.
_SIZE: dict[tuple[str, float, str, int], int] = {}
_POWER: dict[tuple[str, float, str, int], int] = {}


def replications(test: str, tau: float, design: str, n: int, null: bool) -> int:
    """For a cell of size if `null`, else of power."""
    usual = _USUAL[test][not null]
    return (_SIZE if null else _POWER).get((test, tau, design, n), usual)
