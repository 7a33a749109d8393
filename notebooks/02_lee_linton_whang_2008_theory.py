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
# Where do the critical values of [notebook 01](01_lee_linton_whang_2009.ipynb) come from, and how good are they? The
# article only states its limit. The working paper proves it in Appendix A, in three steps:
#
# 1. the standardised process is close to a Gaussian field (Theorem A.1);
# 2. on a fixed range, the field passes a high level with a known small probability (Theorem A.2);
# 3. on a growing range, its maximum has an extreme-value law (Theorem A.3).
#
# We derive each step and check it by simulation. The first holds up well. The second has the right form, but
# **its constant is twice too large**, which makes the paper's rules conservative. With that constant halved, the third is accurate
# in its refined form, but its Gumbel limit arrives very slowly.
#
# > Lee, S., O. Linton and Y.-J. Whang (2008), "Testing for stochastic monotonicity", cemmap working paper CWP21/08.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.integrate import quad
from scipy.special import zeta

from mono.replication import load
from mono.stochastic import curvature, field_correlation, limit_law, simulate_field

plt.style.use("notebook.mplstyle")
pd.set_option("display.precision", 3, "display.width", 120)

# %% [markdown]
# ## 1. From the statistic to a field
#
# Notebook 01 wrote the standardised process as $\sum_i 1(Y_i \le y)\,a_i(x)$ over a scale close to $(\sum_i a_i^2)^{1/2}$. The
# weights sum to zero, so under independence we may centre each indicator at its mean $u = F(y)$. In a large sample, and in a window
# narrow enough for the density of $X$ to be flat, the weights are proportional to
#
# $$\varphi\Big(\frac{X_i - x}{h}\Big), \qquad \varphi = qK, \qquad q(v) = \int \operatorname{sgn}(v - w)K(w)\,dw.$$
#
# We call $\varphi$ the **shape** of a window. Each term of the sum is now a function of $Y_i$ times a function of $X_i$, and the two are
# independent, so the covariance is a product. Measure $x$ in bandwidths, $s = x/h$. The central limit theorem suggests a Gaussian
# **field** $\xi(u, s)$ with mean zero and
#
# $$E\,\xi(u_1, s_1)\,\xi(u_2, s_2) = [\min(u_1, u_2) - u_1u_2]\;\rho(s_1 - s_2), \qquad
# \rho(s) = \frac{\int \varphi(z)\varphi(z - s)\,dz}{\int \varphi^2}. \tag{18}$$
#
# Theorem A.1 makes this uniform in $(u, s)$. Nothing is left of the distributions of $X$ and $Y$, which is why one table of
# critical values can serve all data.
#
# For the Epanechnikov kernel everything is a polynomial on $[-1, 1]$.

# %%
K = Polynomial([0.75, 0, -0.75])
q = 2 * K.integ(lbnd=-1) - 1
shape = q * K


def integral(polynomial):
    return polynomial.integ(lbnd=-1)(1)


def rho(s):
    return quad(lambda z: shape(z) * shape(z - s), s - 1, 1)[0] / integral(shape**2)


lags = np.linspace(0, 2, 81)
assert np.allclose([rho(s) for s in lags], field_correlation(lags))
print(f"∫φ² = {integral(shape**2):.6f} = 59/385 = {59 / 385:.6f}")

# %% [markdown]
# High excursions are short, so only the behaviour of $\rho$ near zero will matter. Since $\int \varphi(z)^2 = \int \varphi(z - s)^2$,
#
# $$1 - \rho(s) = \frac{\int [\varphi(z) - \varphi(z - s)]^2\,dz}{2\int \varphi^2} \approx \frac{\lambda s^2}{2},
# \qquad \lambda = \frac{\int \varphi'^2}{\int \varphi^2}.$$
#
# To get the printed form (8), integrate by parts: $\int \varphi'^2 = -\int \varphi\varphi''$, because $\varphi(\pm 1) = 0$. With $q' = 2K$ we have
# $\varphi'' = 6KK' + qK''$, which is where the factor 6 comes from.

# %%
lam = integral(shape.deriv() ** 2) / integral(shape**2)
assert np.isclose(lam, 1177 / 118)
assert np.isclose(curvature("biweight"), 131689 / 11063)

fig, (left, right) = plt.subplots(1, 2)
v = np.linspace(-1, 1, 101)
for name, polynomial in {"K": K, "q": q, "φ = qK": shape}.items():
    left.plot(v, polynomial(v), label=name)
left.set(xlabel="v", ylabel="value", title="The shape of a window")
right.plot(lags, field_correlation(lags), label="ρ(s)")
right.plot(
    lags[:22], 1 - lam * lags[:22] ** 2 / 2, "--", label=f"1 − λs²/2, λ = {lam:.3f}"
)
right.set(
    xlabel="lag s, in bandwidths",
    ylabel="correlation",
    title="The correlation across windows",
)
for ax in (left, right):
    ax.axhline(0, color="black", linewidth=0.6)
    ax.legend()
plt.show()

# %% [markdown]
# The correlation turns negative near 0.6 bandwidths. It is lowest about a bandwidth away, where the right half of one window is the left half of the other. It is zero from
# two bandwidths on.
#
# ## 2. Simulating the field
#
# The product form says how to draw the field. Take independent stationary processes in $s$ with correlation $\rho$, one for each small step
# in $u$. Add them up along $u$, and tie the sum down at $u = 1$.

# %%
u, s = np.linspace(0, 1, 9), np.linspace(0, 2, 9)
root = np.linalg.cholesky(field_correlation(s[:, None] - s))


def field_by_hand(rng):
    steps = rng.normal(size=(8, len(s))) @ root.T / np.sqrt(8)
    walk = np.vstack([np.zeros(len(s)), steps.cumsum(axis=0)])
    return walk - np.outer(u, walk[-1])


covariance = np.kron(np.minimum.outer(u, u) - np.outer(u, u), root @ root.T)
samplers = {
    "by hand": field_by_hand,
    "library": lambda rng: simulate_field(2, u_steps=8, steps_per_bandwidth=4, rng=rng),
}
rng = np.random.default_rng(1)
for name, sampler in samplers.items():
    draws = np.array([sampler(rng).ravel() for _ in range(10_000)])
    error = np.abs(np.cov(draws.T) - covariance).max()
    assert error < 0.018  # five standard errors
    print(f"{name}: largest error in a covariance {error:.3f}")

# %% [markdown]
# The library uses Fourier transforms in place of the Cholesky factor, so that it can draw long ranges. Here is one draw over a **span** of 8
# bandwidths. It is rough along $u$ and smooth along $s$, and it fades towards $u = 0$ and $u = 1$ with its variance $u(1-u)$.

# %%
field = simulate_field(8, u_steps=256, rng=2)
assert np.allclose(field[[0, -1]], 0)

plt.imshow(
    field,
    origin="lower",
    extent=(0, 8, 0, 1),
    aspect="auto",
    cmap="RdBu_r",
    vmin=-1.6,
    vmax=1.6,
)
plt.colorbar(label="ξ(u, s)")
plt.gca().set(xlabel="s = x / h", ylabel="u = F(y)")
plt.show()

# %% [markdown]
# A grid misses the peaks of a rough path. For Brownian motion with step $\Delta$, the shortfall is $-\zeta(1/2)\sqrt{\Delta/2\pi} \approx 0.5826\sqrt\Delta$
# (Broadie, Glasserman and Kou, 1997). All our simulations add it back. With it, the mean maximum no longer depends on the grid:

# %%
overshoot, rng = -zeta(0.5) / np.sqrt(2 * np.pi), np.random.default_rng(3)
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
# ## 3. The excursion probability
#
# Theorem A.2 states that, for a fixed span $L$ and a high level $a$,
#
# $$\Pr\Big(\max \xi > a\Big) \approx L\,\Big(\frac{8\lambda}{\pi}\Big)^{1/2} a\,e^{-2a^2}.$$
#
# We can derive such a formula from two classical results, one for each direction.
#
# - Along $u$: a Brownian bridge passes $a$ with probability exactly $e^{-2a^2}$.
# - Along $s$: by Rice's formula, a smooth stationary process of unit variance crosses a level $z$ upwards $L\sqrt\lambda\,e^{-z^2/2}/2\pi$ times on
#   average. A single point is above $z$ with probability about $e^{-z^2/2}/(z\sqrt{2\pi})$. So searching along $s$ multiplies the chance by $Lz\sqrt{\lambda/2\pi}$.
#
# Near a high peak the field is, to first order, a sum of a part in $u$ and a part in $s$, so the two factors multiply. The standard deviation at $u = 1/2$
# is $1/2$, which makes $z = 2a$:
#
# $$\Pr\Big(\max \xi > a\Big) \approx e^{-2a^2} \cdot 2aL\sqrt{\frac{\lambda}{2\pi}} = L\,\Big(\frac{2\lambda}{\pi}\Big)^{1/2} a\,e^{-2a^2}.$$
#
# This is **half** the printed value. The paper's proof takes the same route, and we can find the step where the two part. It bounds the excursion
# probability of $2^{3/2}\xi$ by those of sums of two independent processes, whose maxima have the tails $c_1e^{-a^2/2}$ and $c_2e^{-a^2/2}$, with $c_1 = \sqrt2$ (Lemma A.4) and
# $c_2 = L\sqrt{\lambda/2}/\pi$ (Lemma A.5). The tail of the sum is their convolution,
#
# $$\int c_1\,t\,e^{-t^2/2}\;c_2\,e^{-(a-t)^2/2}\,dt \approx c_1c_2\,\frac{\sqrt\pi}{2}\,a\,e^{-a^2/4} = \frac L2\Big(\frac\lambda\pi\Big)^{1/2} a\,e^{-a^2/4}.$$
#
# Equations (30) and (31) have this without the $1/2$. Numerical integration agrees with the half:

# %%
c1, c2 = np.sqrt(2), np.sqrt(lam / 2) / np.pi
for a in (6, 10, 20):
    exact = quad(
        lambda t, a=a: c1 * c2 * t * np.exp(a**2 / 4 - t**2 / 2 - (a - t) ** 2 / 2),
        0,
        a,
    )[0]
    print(
        f"a = {a:2}: convolution / equation (30) = {exact / (np.sqrt(lam / np.pi) * a):.4f}"
    )

# %% [markdown]
# The field itself is the final judge. Moderate levels can be checked by counting, here with $L = 4$:


# %%
def printed(a, span):
    return span * np.sqrt(8 * lam / np.pi) * a * np.exp(-2 * a**2)


rng = np.random.default_rng(4)
maxima = np.array([simulate_field(4, u_steps=64, rng=rng).max() for _ in range(20_000)])
levels = np.array([1.5, 1.75, 2.0])
chance = np.mean(maxima[:, None] + overshoot / 8 > levels, axis=0)

counted = pd.DataFrame(
    {"simulated": chance, "Theorem A.2": printed(levels, 4)}, pd.Index(levels, name="a")
)
counted["ratio"] = chance / printed(levels, 4)
counted["se"] = np.sqrt(chance * (1 - chance) / len(maxima)) / printed(levels, 4)
counted

# %% [markdown]
# But the theorem is about $a \to \infty$, and at $a = 6$ the probability is near $10^{-30}$. The stored study reaches such levels by importance sampling, after Adler,
# Blanchet and Liu (2012). It picks a grid point, forces the field above a level just below $a$ there, and draws the rest given that value. Each draw is then weighted
# down by how much likelier the forcing made it. The estimate is unbiased at any level.

# %%
excursion = load("llw-excursion").table()
high = excursion.query("level >= 3")
assert np.all(np.abs(high.ours - 0.5) < 0.07)

for (steps, rows), shift in zip(
    excursion.groupby("u_steps"), (-0.08, 0, 0.08), strict=True
):
    plt.errorbar(
        rows.level + shift,
        rows.ours,
        2 * rows.se,
        fmt="o",
        label=f"importance sampling, {steps} steps in u",
    )
plt.errorbar(levels - 0.05, counted.ratio, 2 * counted.se, fmt="s", label="counting")
plt.axhline(1, color="black", label="Theorem A.2")
plt.axhline(0.5, color="black", linestyle="--", label="half of it")
plt.gca().set(
    xlabel="level a",
    ylabel="probability / Theorem A.2",
    ylim=(0.3, 1.1),
    title="Bars are two standard errors",
)
plt.legend(loc=(0.5, 0.42))
plt.show()

# %% [markdown]
# The ratio settles at one half, not one, on every grid.
#
# ## 4. The extreme-value limit
#
# Windows more than two bandwidths apart are independent. Cut a long span into blocks, with gaps of 2 between them. The gaps are a vanishing share of the whole, and the
# maximum stays below $a$ only if it does so in every block. With $N(a)$ the excursion formula for the whole span, that has probability close to $e^{-N(a)}$.
#
# This is Theorem A.3. Substituting $a = \beta + t/(4\beta)$, where $N(\beta) = 1$, turns $e^{-N(a)}$ into the refined law $F_n(t)$ of notebook 01. Letting $\beta \to \infty$ gives the
# Gumbel law. So we have three approximations to compare with the simulated maximum: Gumbel, refined, and refined with the constant **halved**, which is the same as halving
# the span.


# %%
def approximations(span):
    return {
        "gumbel": limit_law(span, rule="gumbel"),
        "refined": limit_law(span),
        "refined, halved": limit_law(span / 2),
    }


extremes = (
    load("llw-extremes").table().pivot_table("ours", "span", "quantity", sort=False)
)
quantiles = extremes.filter(like="quantile").rename(
    columns=lambda name: float(name.split()[1])
)

fig, axes = plt.subplots(1, 3, figsize=(9, 3.2), sharey=True)
for ax, span in zip(axes, (2, 32, 512), strict=True):
    simulated = quantiles.loc[span]
    a = np.linspace(simulated.min() - 0.1, simulated.max() + 0.1, 100)
    for name, law in approximations(span).items():
        ax.plot(a, 1 - law.pvalue(a), label=name)
    ax.plot(simulated, simulated.index, "o", color="black", ms=4, label="simulated")
    ax.set(xlabel="a", title=f"span {span}")
axes[0].set_ylabel("Pr(max ξ ≤ a)")
axes[-1].legend(loc="lower right")
plt.show()

# %% [markdown]
# In the upper tail the printed laws lie to the right of the field at every span. The halved one fits that tail throughout, and the whole law once the span is long. For a test, what counts is how often the
# maximum passes each law's 5% critical value (4,000 fields, and 2,000 at the largest span; the standard error is at most 0.005):

# %%
size = extremes.filter(like="size")
assert (size["size of gumbel"] <= size["size of refined"]).all()
assert (size["size of refined"] < 0.04).all()
assert np.allclose(size["size of refined, halved"].loc[8:], 0.05, atol=0.015)
size

# %% [markdown]
# With the printed constant, the refined rule rejects about half as often as it should, however long the span. With the constant halved it is right to within
# simulation error, even at a span of 2. The Gumbel rule is lower again than the refined one.
#
# ### How slowly the Gumbel law arrives
#
# Simulation cannot reach the spans at which the Gumbel law takes over, but computation can. Take the refined law as the truth, set the factor of two aside, and ask
# what the Gumbel rule's real size is. The gap closes like $1/\log L$.

# %%
spans = np.logspace(0.3, 30, 100)
gumbel_size = [
    limit_law(L).pvalue(limit_law(L, rule="gumbel").critical_value(0.05)) for L in spans
]
assert np.all(np.diff(gumbel_size) > 0)

plt.semilogx(spans, gumbel_size, label="Gumbel rule")
plt.axhline(0.05, color="C1", label="refined rule")
plt.gca().set(xlabel="span", ylabel="size at a nominal 5%", ylim=(0.03, 0.052))
plt.legend()
plt.show()
for target in (0.045, 0.049):
    span = spans[np.searchsorted(gumbel_size, target)]
    print(f"The size reaches {target} at a span of about {span:.0e}.")

# %% [markdown]
# The spans in the paper's simulations and application are all below 6. The refinement removes this part of the error at no cost, so for one covariate it is the better rule.
#
# ## 5. The statistic against the field
#
# That leaves the first step: how large must a sample be for the statistic to behave like the field's maximum? We take $X$ and $Y$ independent and uniform, $h = 0.1$,
# and centres from 0.1 to 0.9. The span is 8, no window crosses the boundary, and a window holds about $n/5$ rows. Each line comes from 4,000 samples.

# %%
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
# the Brownian path, just as a grid does, which should leave a gap of about 0.02 even at $n = 6400$. The plug-in scale's gap shrinks up to $n = 1600$; past that, and for the sample scale from $n = 400$ on, no trend is visible beyond the
# simulation error, which is near 0.015 at the 95% point. At $n = 100$ the two scales part: the sample scale is erratic in thin windows and inflates the statistic, while the plug-in scale leaves it well below the field.
#
# ## 6. The field for a vector
#
# For $d$ covariates, Section A.7 gives the field the correlation $\prod_j \rho(s_j)$. That would be right if the sign of a pair were the product of its coordinates' signs. But the
# statistic's sign is $1$ if $X_i$ is above $X_j$ in every coordinate, $-1$ if it is below in every one, and zero otherwise. For $d = 2$ that is the *average* of the two signs, so the shape of
# a window is
#
# $$\tfrac12\,[\varphi(v_1)K(v_2) + K(v_1)\varphi(v_2)], \quad\text{not}\quad \varphi(v_1)\varphi(v_2).$$
#
# We can see this in the statistic's own weights. The correlation of two windows is the cosine between their weight vectors; here the second window moves along the first covariate.

# %%
points = np.random.default_rng(5).random((4000, 2)) * [4, 2] - 1
above = np.all(points[:, None] > points, axis=2)
sign = above.astype(np.float32) - above.T
shifts = lags[::8]


def unit_weights(shift):
    k = np.prod(np.maximum(K(points - [shift, 0]), 0), axis=1)
    a = k * (sign @ k)
    return a / np.linalg.norm(a)


observed = [unit_weights(0) @ unit_weights(shift) for shift in shifts]
kernel_rho = np.array(
    [quad(lambda z, s=s: K(z) * K(z - s), s - 1, 1)[0] for s in lags]
) / integral(K**2)
derived = (field_correlation(lags) + kernel_rho) / 2
assert np.allclose(observed, derived[::8], atol=0.06)

plt.plot(lags, field_correlation(lags), label="Section A.7")
plt.plot(lags, derived, label="from the shape above")
plt.plot(shifts, observed, "o", color="black", ms=4, label="the statistic's weights")
plt.gca().set(xlabel="lag in the first covariate, in bandwidths", ylabel="correlation")
plt.legend()
plt.show()

# %% [markdown]
# The field is smoother than the paper assumes. In the excursion formula, $\lambda^{d/2}$ stands for the root determinant of the correlation's curvature matrix. For the true shape, that matrix has
# $(\lambda + \int K'^2/\int K^2)/2$ on its diagonal and $(\int \varphi'K)^2/(\int \varphi^2 \int K^2)$ off it. Together with the factor of two, which (16) shares:

# %%
diagonal = (lam + integral(K.deriv() ** 2) / integral(K**2)) / 2
off_diagonal = integral(shape.deriv() * K) ** 2 / (integral(shape**2) * integral(K**2))
print(
    f"For d = 2, (16) overstates the number of high excursions {2 * lam / np.sqrt(diagonal**2 - off_diagonal**2):.1f} times."
)

# %% [markdown]
# ## 7. What this means in practice
#
# Both errors in the constants make critical values too high, so they cannot cause a false rejection; they cost power. They shift $4\beta(S_n - \beta)$ by a constant that does not vanish, so the rules stay
# conservative in the limit: for one covariate, rule (12) at a nominal 5% tends to a size of $1 - \sqrt{0.95} \approx 2.5\%$. The library's `method="refined"` and `method="gumbel"` are the printed rules, and `constant="corrected"` gives them the right
# constant ([their simulated sizes](../docs/stochastic-monotonicity.md#methods)). Its default, permutation, relies on
# none of the three approximations.
#
# | Where | Printed | Should be |
# | --- | --- | --- |
# | Theorem A.2, through (30) and (31); so (7), (33) and Lemma A.12 | $(8\lambda/\pi)^{1/2}$ | $(2\lambda/\pi)^{1/2}$ (Section 3) |
# | Section A.7; so (16) | correlation $\prod_j \rho(s_j)$ | that of the shape in Section 6 |
# | Proof of Lemma A.1 | $\Pr(\xi(1/2, s) > a) = \Psi(a/2)$ | $\Psi(2a)$, as the standard deviation is $1/2$ |
