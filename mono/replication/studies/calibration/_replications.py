"""The replications of each cell, by test and tau, design, and n.

A rate nearer one half needs more. For each size, fifties were added until the standard
error was at most 0.012.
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
        "heavy tails": {100: 300, 400: 400},
        "heteroscedastic": {100: 350, 400: 500},
        "5% top-coded": {100: 400, 400: 350},
        "1% top-coded": {400: 550},
        "coded both ends": {100: 300, 400: 300},
        "steep": {100: 350, 400: 450},
    },
    ("quantile", 0.5): {
        "flat": {100: 300, 400: 400},
        "skewed x": {100: 300, 400: 600},
        "discrete x": {100: 300, 400: 600},
        "heavy tails": {100: 300, 400: 550},
        "heteroscedastic": {100: 450, 400: 600},
        "5% top-coded": {100: 400, 400: 700},
        "1% top-coded": {400: 550},
        "coded both ends": {100: 300, 400: 550},
    },
    ("quantile", 0.1): {
        "flat": {100: 450, 400: 350},
        "discrete x": {100: 400, 400: 300},
        "heavy tails": {100: 300, 400: 300},
        "heteroscedastic": {100: 500, 400: 550},
        "5% top-coded": {100: 450, 400: 450},
    },
    ("quantile", 0.9): {
        "flat": {100: 400, 400: 550},
        "discrete x": {100: 350, 400: 500},
        "heavy tails": {100: 300, 400: 300},
        "heteroscedastic": {100: 350, 400: 600},
        "5% top-coded": {100: 400, 400: 450},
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
