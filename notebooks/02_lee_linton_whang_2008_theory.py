# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The Gaussian field behind the test
#
# [Notebook 01](01_lee_linton_whang_2009.ipynb) found that among poorer households, more income brings a greater chance of being in debt. It got its p-value by shuffling.
# Lee, Linton and Whang also give a formula for the p-value, which costs nothing even for millions of rows. Where does it come from, and can we trust it?
#
# By the end you will be able to derive that formula, and to say why **its constant is twice too large**. You need Sections 2 to 4 of notebook 01, and the central limit theorem for several
# variables. We use two classical results on Gaussian processes, and state each where it is needed.
#
# > Lee, S., O. Linton and Y.-J. Whang (2008), "Testing for stochastic monotonicity", cemmap working paper CWP21/08.
#
# Numbers of equations and theorems are this working paper's. The 2009 article has its proofs in a supplement, which we have not seen.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.integrate import quad
from scipy.special import zeta

import mono
from mono.replication import load
from mono.stochastic import curvature, field_correlation, limit_law, simulate_field

plt.style.use("notebook.mplstyle")
pd.set_option("display.precision", 3, "display.width", 120)

savers = mono.datasets.k401ksubs()


def on_assets(bandwidth, **options):
    return mono.stochastic_monotonicity_test(
        "inc", "nettfa", bandwidth=bandwidth, x_range=(10, 100), data=savers, **options
    )


for bandwidth in (10, 20):
    formula, shuffles = (
        on_assets(bandwidth, method="refined"),
        on_assets(bandwidth, rng=1),
    )
    print(
        f"h = {bandwidth}: p = {formula.pvalue:.3f} by the formula, {shuffles.pvalue:.3f} by shuffling"
    )

# %% [markdown]
# The data are Abadie's (2003), with incomes in thousands of dollars. The formula's p-values are the larger. The working paper reaches them in three steps, and we check each.
#
# 1. The standardised process is close to a Gaussian field (Theorem A.1).
# 2. On a fixed range, the field passes a great height with a known small probability (Theorem A.2).
# 3. On a growing range, its maximum has an extreme-value law (Theorem A.3).
#
# ## 1. From the statistic to a field
#
# Throughout, $Y$ is independent of $X$, which is the worst case under the null hypothesis. Recall the standardised process. Up to a factor near one, it is
#
# $$\frac{\sum_i [1(Y_i \le y) - u]\,a_i}{(\sum_i a_i^2)^{1/2}}, \qquad a_i = K_i \sum_j \operatorname{sgn}(X_i - X_j)\,K_j,$$
#
# where $u = \Pr(Y \le y)$ and $K_i = K((X_i - x)/h)/h$. Subtracting $u$ changes nothing, since the weights sum to zero.
#
# A **Gaussian field** is a random surface whose values at any few points are jointly normal. Its means and covariances determine it.
#
# > **Theorem A.1.** Let Assumption 3.1 hold (notebook 01, Section 4), with $h\sqrt{\log n} \to 0$, $nh^3 \to \infty$ and $nh^2/(\log n)^2 \to \infty$. Measure $x$ in bandwidths, $s = x/h$. There is a Gaussian field $\xi(u, s)$ with mean zero and
# >
# > $$E\,\xi(u, s)\,\xi(u', s') = [\min(u, u') - uu']\;\rho(s - s'), \tag{18}$$
# >
# > whose largest distance from the standardised process is of the order
# >
# > $$n^{-1/2}h^{-3/2} + n^{-1/4}h^{-1/2}\sqrt{\log n} + h\sqrt{\log(1/h)}.$$
#
# The function $\rho$ depends on the kernel alone. So nothing is left of the distributions of $X$ and $Y$, and one table of critical values can serve all data. The proof has three parts.
#
# **Projection.** The terms of the sum are dependent, because each $a_i$ involves every row. But the inner sum is an average, and so is close to its mean given $X_i$. Write $v_i = (X_i - x)/h$, and let $f$ be the density of $X$:
#
# $$\frac1n \sum_j \operatorname{sgn}(X_i - X_j)\,K_j \approx \int \operatorname{sgn}(v_i - w)\,K(w)\,f(x + hw)\,dw.$$
#
# With that in its place, term $i$ depends on row $i$ alone (Lemma A.6). Lemma A.9 does the same for the scale, and Lemma A.7 bounds the effect of an estimated $X$.
#
# **Coupling.** A sum of independent terms is nearly normal. The central limit theorem says so for a few points $(y, x)$, but we need it for a maximum over ever more windows. A theorem of Rio (1994) builds the
# sample and a Gaussian field from the same random numbers, so that they are close everywhere at once (Lemma A.8). We take this part on trust, and test its consequence in Section 5.
#
# **Flattening.** In a narrow window $f(x + hw) \approx f(x)$ (Lemma A.10). The weights are then proportional to $\varphi(v_i)$, where
#
# $$\varphi = qK, \qquad q(v) = \int \operatorname{sgn}(v - w)K(w)\,dw.$$
#
# We call $\varphi$ the **shape** of a window. Each term is now a function of $Y_i$ times a function of $X_i$. The two are independent, so the covariance is a product. The indicators give
# $\min(u, u') - uu'$, the covariance of a Brownian bridge. The windows at $0$ and at $s$ give
#
# $$\rho(s) = \frac{\int \varphi(v)\varphi(v - s)\,dv}{\int \varphi^2}.$$
#
# That is (18). Flattening fails in a window that crosses an end of the data, where $f$ jumps to zero. So the theorem, which does not exclude them, holds only for centres at least $h$ from the ends.
# The others are a vanishing share of the range, and leave the limit law alone.
#
# For the kernel $K(v) = \frac34(1 - v^2)$, everything is a polynomial on $[-1, 1]$.

# %%
K = Polynomial([0.75, 0, -0.75])
q = 2 * K.integ(lbnd=-1) - 1
shape = q * K


def integral(polynomial):
    return polynomial.integ(lbnd=-1)(1)


def rho(s):
    return quad(lambda v: shape(v) * shape(v - s), s - 1, 1)[0] / integral(shape**2)


print(f"∫φ² = {integral(shape**2):.6f} = 59/385 = {59 / 385:.6f}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
lags, v = np.linspace(0, 2, 81), np.linspace(-1, 1, 101)
assert np.allclose([rho(s) for s in lags], field_correlation(lags))

rng, errors = np.random.default_rng(0), []
fig, axes = plt.subplots(1, 3, figsize=(9, 2.8), sharey=True)
for ax, rows in zip(axes, (20, 200, 2000), strict=True):
    positions = np.sort(rng.uniform(-1, 1, rows))
    k = K(positions)
    weights = k * (2 * k.cumsum() - k - k.sum()) / (rows / 2)
    errors.append(np.abs(weights - shape(positions)).max())
    ax.plot(positions, weights, ".", ms=4, label="weights")
    ax.plot(v, shape(v), color="black", linewidth=1, label="φ")
    ax.set(xlabel="v", title=f"{rows} rows in the window")
axes[0].set_ylabel("weight, rescaled")
axes[0].legend()
assert errors[-1] < 0.04 < errors[0]
plt.show()

# %% [markdown]
# The weights do settle on the shape.
#
# High peaks of the field are narrow, so only the behaviour of $\rho$ near zero will matter. Since $\int \varphi(v)^2 = \int \varphi(v - s)^2$,
#
# $$1 - \rho(s) = \frac{\int [\varphi(v) - \varphi(v - s)]^2\,dv}{2\int \varphi^2} \approx \frac{\lambda s^2}{2},
# \qquad \lambda = \frac{\int \varphi'^2}{\int \varphi^2}.$$
#
# We call $\lambda$ the **curvature**. To get its printed form (8), integrate by parts: $\int \varphi'^2 = -\int \varphi\varphi''$, because $\varphi(\pm 1) = 0$. With $q' = 2K$ we have
# $\varphi'' = 6KK' + qK''$, which is where the factor 6 comes from.

# %%
lam = integral(shape.deriv() ** 2) / integral(shape**2)
print(f"λ = {lam:.4f}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
assert np.isclose(lam, 1177 / 118)
assert np.isclose(curvature("biweight"), 131689 / 11063)

fig, ax = plt.subplots(figsize=(5.5, 3.2))
ax.plot(lags, field_correlation(lags), label="ρ(s)")
ax.plot(lags[:22], 1 - lam * lags[:22] ** 2 / 2, "--", label="1 − λs²/2")
ax.axhline(0, color="black", linewidth=0.6)
ax.set(xlabel="lag s, in bandwidths", ylabel="correlation of two windows")
ax.legend()
plt.show()

# %% [markdown]
# The correlation is lowest about a bandwidth away, where the right half of one window is the left half of the other. It is zero from
# two bandwidths on.
#
# ## 2. Drawing the field
#
# The product form says how to draw the field. For each small step in $u$, draw an independent curve in $s$ with the correlation $\rho$. Add the curves up along $u$, which gives a random walk. Then
# tie the walk down at $u = 1$, which makes it a bridge.


# %%
def field_by_hand(rng, u, s):
    root = np.linalg.cholesky(field_correlation(s[:, None] - s))
    steps = rng.normal(size=(len(u) - 1, len(s))) @ root.T * np.sqrt(u[1])
    walk = np.vstack([np.zeros(len(s)), steps.cumsum(axis=0)])
    return walk - np.outer(u, walk[-1])


# %% tags=["hide-input"] jupyter={"source_hidden": true}
u, s = np.linspace(0, 1, 9), np.linspace(0, 2, 9)
bridge = np.minimum.outer(u, u) - np.outer(u, u)
covariance = np.kron(bridge, field_correlation(s[:, None] - s))
samplers = {
    "by hand": lambda rng: field_by_hand(rng, u, s),
    "library": lambda rng: simulate_field(2, u_steps=8, steps_per_bandwidth=4, rng=rng),
}
rng = np.random.default_rng(1)
for name, sampler in samplers.items():
    draws = np.array([sampler(rng).ravel() for _ in range(10_000)])
    error = np.abs(np.cov(draws.T) - covariance).max()
    assert error < 0.018  # five standard errors
    print(f"{name}: largest error in a covariance, over 10,000 fields, {error:.3f}")

# %% [markdown]
# The library's `simulate_field` uses Fourier transforms, so that it can draw long ranges. The range of $s$ is the **span**, $L$. Here is one field with a span of 8, and two slices through its highest point.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
field = simulate_field(8, u_steps=256, rng=2)
assert np.allclose(field[[0, -1]], 0)
top_u, top_s = np.unravel_index(field.argmax(), field.shape)
u, s = np.linspace(0, 1, field.shape[0]), np.linspace(0, 8, field.shape[1])

fig, axes = plt.subplots(1, 3, figsize=(10, 3), width_ratios=[1.7, 1, 1])
image = axes[0].pcolormesh(s, u, field, cmap="RdBu_r", vmin=-1.8, vmax=1.8)
fig.colorbar(image, label="ξ(u, s)")
axes[0].axvline(s[top_s], color="black", linewidth=0.6)
axes[0].axhline(u[top_u], color="black", linewidth=0.6)
axes[0].set(xlabel="s", ylabel="u")
axes[1].plot(u, field[:, top_s], linewidth=1)
axes[1].set(xlabel="u", title="Rough along u", ylim=(-1.8, 2))
axes[2].plot(s, field[top_u])
axes[2].set(xlabel="s", title="Smooth along s", ylim=(-1.8, 2))
plt.show()

# %% [markdown]
# The field fades towards $u = 0$ and $u = 1$, with its variance $u(1-u)$. So the higher a peak, the nearer it tends to lie to $u = 1/2$, where the standard deviation is $1/2$.
#
# ## 3. The chance of a high peak
#
# > **Theorem A.2, as printed.** For a fixed span $L$, as the **height** $c$ grows,
# >
# > $$\Pr\big(\max \xi > c\big) \sim L\,\Big(\frac{8\lambda}{\pi}\Big)^{1/2} c\,e^{-2c^2}.$$
#
# The sign $\sim$ means that the ratio tends to one. The chance is proportional to the range searched, and falls very fast with the height.
#
# ### A derivation
#
# There is a classical result for each direction.
#
# - **Along $u$.** A Brownian bridge passes $c$ with probability exactly $e^{-2c^2}$.
# - **Along $s$.** By Rice's formula, a smooth stationary Gaussian process of unit variance crosses a height $z$ upwards $L\sqrt\lambda\,e^{-z^2/2}/2\pi$ times on
#   average. A single point is above $z$ with probability about $e^{-z^2/2}/(z\sqrt{2\pi})$. So searching along $s$ multiplies the chance by $Lz\sqrt{\lambda/2\pi}$.
#
# Near a high peak the field is, to first order, a part in $u$ plus an independent part in $s$, so the two searches multiply. At $u = 1/2$ the height $c$ is $z = 2c$ standard deviations:
#
# $$\Pr\big(\max \xi > c\big) \sim e^{-2c^2} \cdot 2cL\sqrt{\frac{\lambda}{2\pi}} = L\,\Big(\frac{2\lambda}{\pi}\Big)^{1/2} c\,e^{-2c^2}.$$
#
# This is **half** the printed value.
#
# ### Where the proof slips
#
# The paper makes "a part in $u$ plus a part in $s$" exact. It traps the chance for $2^{3/2}\xi$ between those for two such sums (Lemma A.3); the factor gives each part a variance of one at $u = 1/2$. The maximum of a sum of that kind is the sum of the two maxima, which are independent. They
# exceed $r$ with the chances $A_1e^{-r^2/2}$ and $A_2e^{-r^2/2}$, where $A_1 = \sqrt2$ (Lemma A.4) and $A_2 = L\sqrt{\lambda/2}/\pi$ (Lemma A.5).
#
# For the sum to exceed $b = 2^{3/2}c$, the first maximum takes some value $r$, with density $A_1re^{-r^2/2}$, and the second exceeds $b - r$. Complete the square, $r^2/2 + (b - r)^2/2 = b^2/4 + (r - b/2)^2$:
#
# $$\int A_1\,r\,e^{-r^2/2}\;A_2\,e^{-(b-r)^2/2}\,dr = A_1A_2\,e^{-b^2/4} \int r\,e^{-(r - b/2)^2}\,dr = A_1A_2\,e^{-b^2/4}\,\frac b2\,\sqrt\pi.$$
#
# The last integral is $\sqrt\pi$ times the mean of a normal law centred at $b/2$: the two parts share the height equally. As $A_1A_2 = L\sqrt\lambda/\pi$, the chance is
#
# $$\frac L2\Big(\frac\lambda\pi\Big)^{1/2} b\,e^{-b^2/4}.$$
#
# Equations (30) and (31) have this without the $1/2$. With it, and $b = 2^{3/2}c$, we get our value.

# %%
A1, A2 = np.sqrt(2), np.sqrt(lam / 2) / np.pi
for b in (6, 10, 20):
    chance = quad(
        lambda r, b=b: A1 * A2 * r * np.exp(b**2 / 4 - r**2 / 2 - (b - r) ** 2 / 2),
        0,
        b,
    )[0]
    ratio = chance / (np.sqrt(lam / np.pi) * b)
    assert abs(ratio - 0.5) < 0.001
    print(f"b = {b:2}: the integral over equation (30) is {ratio:.4f}")

# %% [markdown]
# ### The field decides
#
# At moderate heights we can count. A grid misses the peaks of a rough path, so we add back the known shortfall; Section 8 explains it. Here are 20,000 fields with $L = 4$.


# %%
def printed(c, span):
    return span * np.sqrt(8 * lam / np.pi) * c * np.exp(-2 * c**2)


rng, overshoot = np.random.default_rng(4), -zeta(0.5) / np.sqrt(2 * np.pi)
maxima = np.array([simulate_field(4, u_steps=64, rng=rng).max() for _ in range(20_000)])
heights = np.array([1.5, 1.75, 2.0])
chance = np.mean(maxima[:, None] + overshoot / 8 > heights, axis=0)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
counted = pd.DataFrame(
    {"simulated": chance, "Theorem A.2": printed(heights, 4)},
    pd.Index(heights, name="c"),
)
counted["ratio"] = chance / printed(heights, 4)
counted["se"] = np.sqrt(chance * (1 - chance) / len(maxima)) / printed(heights, 4)
assert np.all(np.abs(counted.ratio - 0.5) < 3 * counted.se)
counted

# %% [markdown]
# But the theorem is about great heights, and at $c = 6$ the chance is near $10^{-30}$. A stored study reaches them by importance sampling, after Adler,
# Blanchet and Liu (2012). It picks a grid point, forces the field above a height just below $c$ there, and draws the rest given that value. Each draw is then weighted
# down by how much likelier the forcing made it. The bars are two standard errors.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
excursion = load("llw-excursion").table()
assert np.all(np.abs(excursion.query("level >= 3").ours - 0.5) < 0.07)

fig, ax = plt.subplots()
for (steps, rows), shift in zip(
    excursion.groupby("u_steps"), (-0.08, 0, 0.08), strict=True
):
    label = f"importance sampling, {steps} steps in u"
    ax.errorbar(rows.level + shift, rows.ours, 2 * rows.se, fmt="o", label=label)
ax.errorbar(heights - 0.05, counted.ratio, 2 * counted.se, fmt="s", label="counting")
ax.axhline(1, color="black", label="Theorem A.2")
ax.axhline(0.5, color="black", linestyle="--", label="half of it")
ax.set(xlabel="height c", ylabel="chance / Theorem A.2", ylim=(0.3, 1.1))
ax.legend(loc=(0.5, 0.42))
plt.show()

# %% [markdown]
# The ratio stays near one half up to $c = 6$, and three grids agree at $c = 4$.
#
# ## 4. The law of the maximum
#
# > **Theorem A.3.** Let the span $L = 1/h$ grow. Write $N(c)$ for the right side of Theorem A.2, and let $\beta$ be the largest solution of $N(\beta) = 1$. For every $t$, at the height $c = \beta + t/(4\beta)$,
# >
# > $$\Pr\big(\max \xi < c\big) - e^{-N(c)} \to 0.$$
#
# Notebook 01 showed that $e^{-N(c)}$ is the **refined** law (9), and that it tends to the **Gumbel** law $\exp(-e^{-t})$. The theorem is right once $N$ is halved.
#
# To prove it, cut the span into $m$ long blocks, with gaps of 2 between them. Windows in different blocks share no rows, so the blocks are independent. The gaps are a vanishing share of the whole, and can be ignored. Each block has a peak above
# $c$ with a chance near $N(c)/m$, if Theorem A.2 also holds for blocks that grow slowly, as the paper assumes. The chance that none has is
#
# $$\Big(1 - \frac{N(c)}{m}\Big)^m \to e^{-N(c)}.$$
#
# So we have three approximations to the simulated maximum: Gumbel, refined, and refined with the constant **corrected**.


# %%
def approximations(span):
    return {
        "gumbel": limit_law(span, rule="gumbel"),
        "refined": limit_law(span),
        "refined, corrected": limit_law(span, constant="corrected"),
    }


# %% tags=["hide-input"] jupyter={"source_hidden": true}
extremes = (
    load("llw-extremes").table().pivot_table("ours", "span", "quantity", sort=False)
)
quantiles = extremes.filter(like="quantile").rename(
    columns=lambda name: float(name.split()[1])
)

fig, axes = plt.subplots(1, 3, figsize=(9, 3.2), sharey=True)
for ax, span in zip(axes, (2, 32, 512), strict=True):
    simulated = quantiles.loc[span]
    c = np.linspace(simulated.min() - 0.1, simulated.max() + 0.1, 100)
    for name, law in approximations(span).items():
        ax.semilogy(c, law.pvalue(c), label=name)
    ax.plot(simulated, 1 - simulated.index, "o", color="black", ms=4, label="simulated")
    ax.set(xlabel="height c", title=f"span {span}", ylim=(0.005, 1.1))
axes[0].set_ylabel("Pr(max ξ > c)")
axes[-1].legend(loc="lower left")
plt.show()

# %% [markdown]
# In the upper tail the printed laws lie above the field at every span, and the corrected one fits. For a test, what counts is how often the
# maximum passes each law's 5% critical value. There are 4,000 fields, and 2,000 at the largest span; the standard error is at most 0.005.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
size = extremes.filter(like="size").rename(
    columns=lambda name: name.removeprefix("size of ").replace("halved", "corrected")
)
assert (size["gumbel"] <= size["refined"]).all()
assert (size["refined"] < 0.04).all()
assert np.allclose(size["refined, corrected"].loc[8:], 0.05, atol=0.015)
size

# %% [markdown]
# With the printed constant, the refined rule rejects about half as often as it should, however long the span. Corrected, it is right to within
# simulation error, even at a span of 2.
#
# ### How slowly the Gumbel law arrives
#
# The Gumbel rule is lower again. Simulation cannot reach the spans at which it catches up, but computation can. Take the corrected refined law as the truth, and ask what
# size each of the other rules has.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
spans = np.logspace(0.3, 30, 100)
fig, ax = plt.subplots()
true_size = {}
for rule, constant in (
    ("gumbel", "corrected"),
    ("refined", "printed"),
    ("gumbel", "printed"),
):
    true_size[rule, constant] = [
        limit_law(L, constant="corrected").pvalue(
            limit_law(L, rule=rule, constant=constant).critical_value(0.05)
        )
        for L in spans
    ]
    ax.semilogx(spans, true_size[rule, constant], label=f"{rule}, {constant}")
ax.axhline(0.05, color="black", linewidth=0.8)
ax.set(xlabel="span", ylabel="size at a nominal 5%", ylim=(0, 0.055))
ax.legend(loc="lower right")
plt.show()

assert np.all(np.diff(true_size["gumbel", "corrected"]) > 0)
assert np.allclose(true_size["refined", "printed"], 1 - np.sqrt(0.95))
for target in (0.045, 0.049):
    span = spans[np.searchsorted(true_size["gumbel", "corrected"], target)]
    print(f"The corrected Gumbel rule reaches {target} at a span of about {span:.0e}.")

# %% [markdown]
# The spans in the paper's simulations and application are all below 6. The refinement removes this part of the error at no cost, so for one covariate it is the better rule.
#
# ## 5. The statistic against the field
#
# That leaves the first step: how large must a sample be for the statistic to behave like the field's maximum? We take $X$ and $Y$ independent and uniform, $h = 0.1$,
# and centres from 0.1 to 0.9. The span is 8, no window crosses an end, and a window holds about $n/5$ rows. Each line comes from 4,000 samples. Notebook 01, Section 8, defines the two scales.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
null_law = (
    load("llw-null-law")
    .table()
    .pivot_table("ours", ["scale", "n"], "probability", sort=False)
)
gap = null_law - quantiles.loc[8]
assert gap.xs(6400, level="n")[[0.5, 0.9, 0.95]].abs().max(axis=None) < 0.05

fig, axes = plt.subplots(1, 2, sharey=True)
for ax, scale in zip(axes, ("sample", "plugin"), strict=True):
    for n, row in null_law.loc[scale].iterrows():
        ax.plot(quantiles.loc[8], row, marker=".", label=f"n = {n}")
    ax.axline((1.5, 1.5), slope=1, color="black", linewidth=0.8)
    ax.set(xlabel="quantile of the field's maximum", title=f"{scale} scale")
axes[0].set_ylabel("quantile of the statistic")
axes[0].legend()
plt.show()

gap[[0.5, 0.9, 0.95]].rename_axis(columns="statistic less field, at quantile")

# %% [markdown]
# From $n = 400$ on, with some 80 rows in a window, these quantiles are within about 0.05 of the field's, and below them. A sum of finitely many steps misses the peaks of
# the Brownian path, just as a grid does, which should leave a gap of about 0.02 even at $n = 6400$. The simulation error is near 0.015 at the 95% point.
#
# At $n = 100$ the two scales part. The sample scale is erratic in thin windows and inflates the statistic, while the plug-in scale leaves it well below the field.
#
# ## 6. The field for a vector
#
# For $d$ covariates, Section A.7 gives the field the correlation $\prod_k \rho(s_k)$, a product over the covariates. That would be right if the sign of a pair were the product of its coordinates' signs. But the
# statistic's sign is $1$ if $X_i$ is above $X_j$ in every coordinate, $-1$ if it is below in every one, and zero otherwise. For $d = 2$ that is the *average* of the two signs. So the shape of
# a window is proportional to
#
# $$g(v, w) = \varphi(v)K(w) + K(v)\varphi(w), \quad\text{not}\quad \varphi(v)\varphi(w).$$
#
# We can see this in the statistic's own weights. The correlation of two windows is the cosine between their vectors of weights. Here the second window moves along the first covariate.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
points = np.random.default_rng(5).random((4000, 2)) * [4, 2] - 1
above = np.all(points[:, None] > points, axis=2)
sign = above.astype(np.float32) - above.T
shifts = lags[::8]


def unit_weights(shift):
    k = np.prod(np.maximum(K(points - [shift, 0]), 0), axis=1)
    a = k * (sign @ k)
    return a / np.linalg.norm(a)


observed = [unit_weights(0) @ unit_weights(shift) for shift in shifts]
overlap = np.array([quad(lambda v, s=s: K(v) * K(v - s), s - 1, 1)[0] for s in lags])
derived = (field_correlation(lags) + overlap / integral(K**2)) / 2
assert np.allclose(observed, derived[::8], atol=0.06)

fig, ax = plt.subplots()
ax.plot(lags, field_correlation(lags), label="Section A.7")
ax.plot(lags, derived, label="from the shape g")
ax.plot(shifts, observed, "o", color="black", ms=4, label="the statistic's weights")
ax.set(xlabel="lag in the first covariate, in bandwidths", ylabel="correlation")
ax.legend()
plt.show()

# %% [markdown]
# The field is smoother than the paper assumes. With two directions the curvature is a matrix, $\Lambda_{kl} = \int \partial_k g\,\partial_l g \big/ \int g^2$. Each double integral splits into products of single ones. Since $\varphi$ and $K'$ are odd while
# $K$ and $\varphi'$ are even, the cross terms $\int \varphi K$, $\int \varphi\varphi'$, $\int KK'$ and $\int \varphi'K'$ vanish. What is left is
#
# $$\int g^2 = 2\int\varphi^2 \int K^2, \qquad
# \int (\partial_1 g)^2 = \int\varphi'^2 \int K^2 + \int K'^2 \int\varphi^2, \qquad
# \int \partial_1 g\,\partial_2 g = 2\Big(\int \varphi'K\Big)^2,$$
#
# where the last uses $\int \varphi K' = -\int \varphi'K$.
#
# In Section 3, searching one direction multiplied the chance by $Lz\sqrt{\lambda/2\pi}$. Searching two multiplies it by $L^2z^2\sqrt{\det\Lambda}/2\pi$. With $z = 2c$, the constant before $L^2c^2e^{-2c^2}$ is $2\sqrt{\det\Lambda}/\pi$. Lemma A.12 and (16) have $4\lambda/\pi$.

# %%
norm = 2 * integral(shape**2) * integral(K**2)
diagonal = integral(shape.deriv() ** 2) * integral(K**2)
diagonal += integral(K.deriv() ** 2) * integral(shape**2)
off_diagonal = 2 * integral(shape.deriv() * K) ** 2

by_hand = 2 * lam * norm / np.sqrt(diagonal**2 - off_diagonal**2)
print(f"For d = 2, (16) overstates the number of high peaks {by_hand:.1f} times.")


# %% tags=["hide-input"] jupyter={"source_hidden": true}
def overstatement(d):
    """The ratio of the two constants, from the heights at which each N is 1."""
    high, low = (
        limit_law(1e3, dimension=d, constant=c).beta for c in ("printed", "corrected")
    )
    return np.exp(2 * (high**2 - low**2)) * (low / high) ** d


assert np.allclose([overstatement(1), overstatement(2)], [2, by_hand])
print(f"For d = 3 and 4, {overstatement(3):.1f} and {overstatement(4):.1f} times.")

# %% [markdown]
# ## 7. What this means in practice
#
# Theorems 3.1 and 6.1 are false as printed: the errors shift $4\beta(S_n - \beta)$ by a constant that does not vanish. But in large samples the tests stay valid. Both errors make critical values too high, so they cost power and cannot raise the size.
#
# The library's `method="refined"` and `method="gumbel"` are the printed rules, and `constant="corrected"` gives them the right constant. Back to the households:

# %%
for bandwidth in (10, 20):
    corrected = on_assets(bandwidth, method="refined", constant="corrected")
    print(f"h = {bandwidth}: p = {corrected.pvalue:.3f} with the corrected constant")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
as_printed = on_assets(10, method="refined").pvalue
assert 0.05 < on_assets(10, method="refined", constant="corrected").pvalue < as_printed
assert corrected.pvalue < 0.01

# %% [markdown]
# The p-values halve. The wide window rejects at 5%, and the narrow one still does not.
#
# The correction mends the limit, not the errors of a finite sample. With the plug-in scale and windows that cross the ends of the data it can reject too often (notebook 01, Section 8). With the default sample scale it is near 5% or below it, in
# [our simulations](../docs/stochastic-monotonicity.md#methods). The library's default, permutation, relies on none of the three approximations.
#
# | Where | Printed | Should be |
# | --- | --- | --- |
# | Theorem A.2, through (30) and (31); so (7) and (33) | $(8\lambda/\pi)^{1/2}$ | $(2\lambda/\pi)^{1/2}$ (Section 3) |
# | Lemma A.12 | its constant | half as large, even for the field that it assumes |
# | Theorem A.1 | it holds for all centres | only for those at least $h$ from the ends (Section 1) |
# | Section A.7; so (16) | correlation $\prod_k \rho(s_k)$ | that of the shape $g$ (Section 6) |
# | Proof of Lemma A.1 | $\xi(1/2, s)$ exceeds $c$ as often as a standard normal exceeds $c/2$ | $2c$, as its standard deviation is $1/2$ (Section 8) |
#
# The [errata](../docs/errata.md) gather those of all the papers.
#
# ## 8. Two details
#
# ### Peaks lie near the middle
#
# Section 3 looked only near $u = 1/2$. Lemma A.1 justifies that, for the strip $|u - 1/2| \le \delta = (\log c)/c$. Its proof compares the chance of a peak outside the strip with the chance that one point inside is above $c$. It puts the second
# at $e^{-c^2/8}$, up to powers of $c$, which makes the comparison easy. The true order is $e^{-2c^2}/c$, so the argument needs repair.
#
# Outside the strip the variance is at most $1/4 - \delta^2$, and the paper's bound (20) is of the order
#
# $$c^3 \exp\Big(-\frac{c^2}{2(1/4 - \delta^2)}\Big) \le c^3\,e^{-2c^2}\,e^{-8c^2\delta^2} = c^3\,e^{-2c^2}\,e^{-8(\log c)^2},$$
#
# since $1/(1 - 4\delta^2) \ge 1 + 4\delta^2$. The last factor falls faster than any power of $c$. So the ratio of the two chances still tends to zero, and the lemma stands.
#
# ### What a grid misses
#
# For Brownian motion with step $\Delta$, the maximum on the grid falls short by about $0.5826\sqrt\Delta$ (Broadie, Glasserman and Kou, 1997). All our simulations of the field add that back. The mean maximum then no longer depends on the grid:

# %% tags=["hide-input"] jupyter={"source_hidden": true}
rng = np.random.default_rng(3)
fine = np.array(
    [simulate_field(2, u_steps=1024, rng=rng).max(axis=1) for _ in range(600)]
)

means = pd.DataFrame(index=pd.Index([16, 64, 256, 1024], name="steps in u"))
means["on the grid"] = [
    fine[:, :: 1024 // steps].max(axis=1).mean() for steps in means.index
]
means["corrected"] = means["on the grid"] + overshoot / np.sqrt(means.index)
assert np.ptp(means["corrected"]) < 0.01
means

# %% [markdown]
# ## Exercises
#
# The solutions are folded.
#
# **1.** The refined rule rejects where the printed $e^{-N(c)}$ is 0.95. If the true number of peaks is $N(c)/2$, what is its size? Does that depend on the span?

# %% tags=["hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
# The chance of no peak is exp(-N / 2) = √0.95, so the size is 2.5%, at any span.
critical = limit_law(8).critical_value(0.05)
actual = limit_law(8, constant="corrected").pvalue(critical)
assert np.isclose(actual, 1 - np.sqrt(0.95))
print(f"{actual:.4f}")

# %% [markdown]
# **2.** Adapt Section 1's code to find the curvature of the biweight kernel, $K(v) = \frac{15}{16}(1 - v^2)^2$. At the same bandwidth, is its critical value higher or lower than ours? Why?

# %% tags=["hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
# It is higher. The kernel is more peaked, so the field wiggles faster and peaks more often.
biweight = 15 / 16 * Polynomial([1, 0, -1]) ** 2
its_shape = (2 * biweight.integ(lbnd=-1) - 1) * biweight
its_curvature = integral(its_shape.deriv() ** 2) / integral(its_shape**2)
assert np.isclose(its_curvature, curvature("biweight"))
assert limit_law(8, kernel="biweight").critical_value() > critical
print(f"λ = {its_curvature:.3f}")

# %% [markdown]
# **3.** Check Rice's formula. Take the slice $2\xi(1/2, s)$, which has unit variance, over a span of 2,000. How often should it cross the height $z = 2$ upwards? Count.

# %% tags=["hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
line = 2 * simulate_field(2000, u_steps=2, rng=6)[1]
crossings = np.sum((line[:-1] <= 2) & (line[1:] > 2))
expected = 2000 * np.sqrt(lam) * np.exp(-2) / (2 * np.pi)
assert abs(crossings - expected) < 3 * np.sqrt(expected)
print(f"{crossings} crossings, {expected:.0f} expected")

# %% [markdown]
# **4.** You cut the bandwidth to a tenth, so that the span grows from 10 to 100. Use $N(c)$ to guess how far the 5% critical value moves from 1.85. What does that say about the price of looking closely?

# %% tags=["hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
# N must stay the same, so exp(-2c²) falls tenfold and c² rises by about log(10) / 2.
# The critical value rises by only a sixth. The real price is in the signal, √(nh³).
guess = np.sqrt(1.85**2 + np.log(10) / 2)
near, far = (limit_law(L, constant="corrected").critical_value() for L in (10, 100))
assert abs(near - 1.85) < 0.005
assert abs(far - guess) < 0.03
print(f"guessed {guess:.2f}; exactly {far:.2f}")
