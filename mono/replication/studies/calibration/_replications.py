"""The replications of each cell, by test and tau, design, and n.

A rate nearer one half needs more, so fifties were added until the standard error was
small enough.
"""

_SIZE = {
    ("stochastic", 0.5): {
        "flat": {100: 1000, 400: 1000},
        "skewed x": {100: 1000, 400: 1000},
        "discrete x": {100: 1000, 400: 1000},
        "heavy tails": {100: 1000, 400: 1000},
        "heteroscedastic": {100: 1000, 400: 1000},
        "5% top-coded": {100: 1000, 400: 1000},
        "rare binary y": {100: 1000, 400: 1000},
    },
    ("location-scale", 0.5): {
        "flat": {100: 350, 400: 300},
        "skewed x": {100: 350, 400: 450},
        "discrete x": {100: 300, 400: 350},
        "heavy tails": {100: 300, 400: 150},
        "heteroscedastic": {100: 100, 400: 100},
        "5% top-coded": {100: 100, 400: 100},
        "1% top-coded": {400: 100},
        "coded both ends": {100: 100, 400: 100},
        "steep": {100: 100, 400: 100},
    },
    ("quantile", 0.5): {
        "flat": {100: 100, 400: 100},
        "skewed x": {100: 100, 400: 100},
        "discrete x": {100: 100, 400: 100},
        "heavy tails": {100: 100, 400: 100},
        "heteroscedastic": {100: 100, 400: 100},
        "5% top-coded": {100: 100, 400: 350},
        "1% top-coded": {400: 100},
        "coded both ends": {100: 100, 400: 350},
    },
    ("quantile", 0.1): {
        "flat": {100: 100, 400: 100},
        "discrete x": {100: 100, 400: 100},
        "heavy tails": {100: 100, 400: 100},
        "heteroscedastic": {100: 100, 400: 100},
        "5% top-coded": {100: 100, 400: 100},
    },
    ("quantile", 0.9): {
        "flat": {100: 100, 400: 100},
        "discrete x": {100: 100, 400: 100},
        "heavy tails": {100: 100, 400: 100},
        "heteroscedastic": {100: 100, 400: 100},
        "5% top-coded": {100: 100, 400: 100},
    },
}
_POWER = {
    ("stochastic", 0.5): {
        "flat": {100: 500, 400: 500},
        "skewed x": {100: 500, 400: 500},
        "discrete x": {100: 500, 400: 500},
        "heavy tails": {100: 500, 400: 500},
        "heteroscedastic": {100: 500, 400: 500},
        "5% top-coded": {100: 500, 400: 500},
        "rare binary y": {100: 500, 400: 500},
    },
    ("location-scale", 0.5): {
        "flat": {100: 100, 400: 50},
        "skewed x": {100: 100, 400: 50},
        "discrete x": {100: 100, 400: 50},
        "heavy tails": {100: 100, 400: 50},
        "heteroscedastic": {100: 100, 400: 50},
        "5% top-coded": {100: 100, 400: 50},
    },
    ("quantile", 0.5): {
        "flat": {100: 100, 400: 50},
        "skewed x": {100: 100, 400: 50},
        "discrete x": {100: 100, 400: 50},
        "heavy tails": {100: 100, 400: 50},
        "heteroscedastic": {100: 100, 400: 50},
        "5% top-coded": {100: 100, 400: 50},
    },
    ("quantile", 0.1): {"discrete x": {400: 50}},
    ("quantile", 0.9): {"discrete x": {400: 50}},
}


def replications(test: str, tau: float, design: str, n: int, null: bool) -> int:
    """For a cell of size if `null`, else of power."""
    return (_SIZE if null else _POWER)[test, tau][design][n]
