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
# # Location-scale models and monotone quantiles
#
# Does $x$ only shift and stretch the distribution of $y$, or does it change its shape too? And does one particular quantile,
# say the poorest quarter, rise with $x$? Birke, Neumeyer and Volgushev (2017) answer both with one tool: a measure of how far the
# residuals of a quantile regression are from being independent of $x$.
#
# We build their estimator and their process by hand, see why estimation changes the limit, and reproduce Tables 1 to 9. The printed
# procedure can reject a true hypothesis far too often on ordinary data, so we then explain the library's default and test it. Equation
# numbers are the paper's. Long simulations are read from `results/`.
#
# > Birke, M., N. Neumeyer and S. Volgushev (2017), "The independence process in conditional quantile location-scale models and an
# > application to testing for monotonicity", *Statistica Sinica* 27.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import mono
from mono import location_scale_test, quantile_curve, quantile_monotonicity_test
from mono.replication import load

plt.style.use("notebook.mplstyle")
pd.set_option("display.precision", 3, "display.max_rows", 100, "display.width", 140)
pd.set_option("display.max_columns", 20)

# %% [markdown]
# ## 1. The model and its estimator
#
# The **location-scale model** is
#
# $$Y = q(X) + s(X)\,\varepsilon, \qquad \varepsilon \text{ independent of } X. \tag{2.1}$$
#
# The **curve** $q$ is the $\tau$-quantile of $Y$ given $X$, and the **scale** $s$ is the conditional median of $|Y - q(X)|$. So $\varepsilon$ has
# $\tau$-quantile zero and $|\varepsilon|$ has median one. Those are only normalisations; the restriction is the independence. With $s$ constant, it is
# the **location model**.
#
# The paper estimates $q$ in two steps, following Dette and Volgushev (2008). First it estimates the conditional distribution function, by a local
# cubic regression of a smoothed indicator of $Y_i \le y$ on $X_i$. A least-squares fit is linear in its response, so this is a weighted average:
#
# $$\hat F(y \mid x) = \sum_i W_i(x)\,\Omega\Big(\frac{y - Y_i}{d}\Big). \tag{2.3}$$
#
# The **weights** $W_i$ use a Gaussian kernel with standard deviation $h$, and $\Omega$ is the integral of a fourth-order kernel. The paper sets
# $h = (\hat\sigma^2/n)^{1/7}$ and $d = 2h$, with $\hat\sigma^2$ half the mean squared step in $Y$ along sorted $X$. Our sample is from its model 4, a line with a dip.


# %%
def dip(x, beta):
    return 1 + x - beta * np.exp(-50 * (x - 0.5) ** 2)


rng, n, tau = np.random.default_rng(1), 200, 0.25
X = np.sort(rng.random(n))
Y = dip(X, 0.45) + 0.2 * rng.normal(size=n)

variance = np.mean(np.diff(Y) ** 2) / 2
h = (variance / n) ** (1 / 7)
d, b = 2 * h, variance * n ** (-2 / 7)
print(f"h = {h:.3f}, d = {d:.3f}, b = {b:.4f}")


# %%
def weights(x):
    design, kernel = np.vander(X - x, 4, increasing=True), stats.norm.pdf((X - x) / h)
    return np.linalg.solve(design.T * kernel @ design, design.T * kernel)[0]


def Omega(t):
    t = np.clip(t, -1, 1)
    return 0.5 + (45 * t - 50 * t**3 + 21 * t**5) / 32


W = np.array([weights(x) for x in X])
ys = np.linspace(-1, 4, 8001)
F_hat = W @ Omega((ys - Y[:, None]) / d)
assert np.diff(F_hat[100]).min() < 0

fig, (left, right) = plt.subplots(1, 2)
for row in (5, 100):
    left.plot(X, W[row], label=f"x = {X[row]:.2f}")
    right.plot(ys, F_hat[row])
left.set(xlabel="$X_i$", ylabel="$W_i(x)$", title="Some weights are negative")
right.set(
    xlabel="y",
    ylabel=r"$\hat F(y \mid x)$",
    xlim=(0, 2.6),
    title="The estimate need not be monotone",
)
left.legend()
plt.show()

# %% [markdown]
# Negative weights are one cause of the dips. The larger one here is $\Omega$ itself, which goes below 0 and above 1 because its kernel has negative lobes.
#
# Since $\hat F$ can dip, solving $\hat F(y \mid x) = \tau$ may give several answers. The second step avoids solving. For any continuous, increasing law $G$, the
# set of $y$ where a true $F(y \mid x)$ is below $\tau$ has $G$-mass $G(q(x))$. So measure that set for $\hat F$, whatever its shape, and map back:
#
# $$\hat q(x) = G^{-1}\Big(\int C\Big(\frac{\tau - \hat F(y \mid x)}{b}\Big)\,dG(y)\Big).$$
#
# Here $C$, the Epanechnikov kernel's integral, is a slightly smoothed indicator with a third bandwidth $b$. The integrand rises with $\tau$, so curves for different $\tau$
# never cross. $G$ is the normal law with the sample's 5% and 95% quantiles.
#
# The scale $\hat s$ is the same construction at $\tau = 1/2$, applied to the absolute residuals with a plain indicator for $\Omega$ (equations 2.4 and 2.5).


# %%
def invert(cdf, edges, tau, sample):
    """`cdf` has a column for each gap between the edges."""
    low, high = np.quantile(sample, [0.05, 0.95])
    G = stats.norm((low + high) / 2, (high - low) / (2 * stats.norm.ppf(0.95)))
    t = np.clip((tau - cdf) / b, -1, 1)
    return G.ppf((0.5 + 0.75 * t - 0.25 * t**3) @ np.diff(np.r_[0, G.cdf(edges), 1]))


q_hat = invert(F_hat, (ys[1:] + ys[:-1]) / 2, tau, Y)
sizes = np.abs(Y - q_hat)
s_hat = invert(
    W @ (sizes[:, None] <= np.r_[-1, np.sort(sizes)]), np.sort(sizes), 0.5, sizes
)

fit = quantile_curve(X, Y, tau, method="noncrossing", bandwidth="paper")
assert np.allclose(fit(X), q_hat, atol=1e-4)
assert np.allclose(fit.scale(X), s_hat, atol=1e-4)
fit

# %% [markdown]
# ## 2. The independence process
#
# If the model holds, the **residuals** $\hat\varepsilon_i = (Y_i - \hat q(X_i))/\hat s(X_i)$ are nearly independent of $X$, and their joint distribution function is nearly the product of
# its margins. The **process** is the scaled difference:
#
# $$S_n(t, y) = \frac{1}{\sqrt n} \sum_i 1(X_i \le t)\,\big[1(\hat\varepsilon_i \le y) - \hat F_\varepsilon(y)\big]. \tag{3.3}$$
#
# The Kolmogorov-Smirnov statistic (KS) is its largest absolute value. The Cramér-von Mises statistic (CvM) is its mean square over the observed $t$ and $y$.
#
# The proofs keep only $X_i$ in $(2h, 1 - 2h]$. In the paper's designs $h$ is about 0.2 or more, so that range is short or empty, and the bootstrap's $(4h, 1 - 4h]$ is always empty.
# The tables cannot have been trimmed that way. We do not trim, and `trim="theory"` is there for narrower bandwidths.


# %%
def norms(tested, residuals):
    tested, residuals = tested.round(9), residuals.round(9)  # several are exactly ±1
    levels = np.r_[residuals, tested]
    expected = np.mean(residuals[:, None] <= levels, axis=0)
    S = np.cumsum((tested[:, None] <= levels) - expected, axis=0) / np.sqrt(n)
    return np.abs(S).max(), np.mean(S[:, :n] ** 2)


residuals = (Y - fit(X)) / fit.scale(X)
model_test = location_scale_test(
    X, Y, tau=tau, bandwidth="paper", n_resamples=200, rng=1
)
assert np.allclose(norms(residuals, residuals), list(model_test.statistics.values()))
model_test

# %% [markdown]
# ### Why estimation changes the limit
#
# With the true errors, $S_n$ would have the variance $t(1-t)\,F(y)(1 - F(y))$ for uniform $X$, where $F$ is the errors' law and $f$ its density. But $\hat\varepsilon_i \le y$ means
# $\varepsilon_i \le y + (\hat q - q)/s + y\,(\hat s - s)/s$, all at $X_i$. Summed over $X_i \le t$, these small shifts add up to a term as large as the process itself.
#
# A local quantile is too high when too few nearby errors are negative: $(\hat q - q)/s$ is about the local average of $-(1(\varepsilon \le 0) - \tau)/f(0)$. In the same way, $(\hat s - s)/s$ is about
# the local average of $-(1(|\varepsilon| \le 1) - \frac12)/(f(1) + f(-1))$, with a correction for the shift in $\hat q$. Summing local averages over $X_i \le t$ gives back plain sums, and the bandwidth drops out.
# Each indicator is thereby replaced by
#
# $$g_y(\varepsilon) = 1(\varepsilon \le y) - F(y) - \phi(y)\,[1(\varepsilon \le 0) - \tau] - \psi(y)\,[1(|\varepsilon| \le 1) - \tfrac12],$$
#
# $$\psi(y) = \frac{y f(y)}{f(1) + f(-1)}, \qquad \phi(y) = \frac{f(y)}{f(0)}\Big(1 - y\,\frac{f(1) - f(-1)}{f(1) + f(-1)}\Big).$$
#
# This is Theorem 1: the limit is Gaussian with the covariance $(\min(s, t) - st)\,E[g_y(\varepsilon)g_z(\varepsilon)]$. We compute it for normal errors and the median, and compare it with 500 simulated samples.

# %%
errors = stats.norm(0, 1 / stats.norm.ppf(0.75))
quadrature = errors.ppf((np.arange(40_000) + 0.5) / 40_000)


def g(y):
    e, f = quadrature, errors.pdf
    phi, psi = f(y) / f(0), y * f(y) / (2 * f(1))
    return (
        (e <= y)
        - errors.cdf(y)
        - phi * ((e <= 0) - 0.5)
        - psi * ((np.abs(e) <= 1) - 0.5)
    )


levels = np.linspace(-3.2, 3.2, 129)
theory = {
    "variance": (lambda y: 0.25 * np.mean(g(y) ** 2), "Var $S_n(0.5, y)$"),
    "covariance": (
        lambda y: 0.12 * np.mean(g(-2) * g(y)),
        "Cov($S_n(0.3, -2)$, $S_n(0.6, y)$)",
    ),
}
known = {
    "variance": 0.25 * errors.cdf(levels) * errors.sf(levels),
    "covariance": 0.12
    * (errors.cdf(np.minimum(levels, -2)) - errors.cdf(-2) * errors.cdf(levels)),
}
moments = load("bnv-covariance").table()

fig, axes = plt.subplots(1, 2, figsize=(9, 4))
for ax, (moment, (limit, label)) in zip(axes, theory.items(), strict=True):
    ax.plot(levels, known[moment], ":", color="black", label="errors known")
    ax.plot(levels, [limit(y) for y in levels], color="black", label="Theorem 1")
    for (rule, size), rows in moments[moments.moment == moment].groupby(["rule", "n"]):
        ax.errorbar(
            rows.y,
            rows.ours,
            2 * rows.se,
            fmt="o",
            ms=3,
            label=f"{rule} bandwidths, n = {size}",
        )
    ax.set(xlabel="y", ylabel=label)
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
plt.show()

narrow = moments.query("rule == 'narrow' and n == 2000")
gaps = [row.ours - theory[row.moment][0](row.y) for row in narrow.itertuples()]
assert np.abs(gaps).max() < 0.01
print(
    f"narrow bandwidths, n = 2000: largest gap from Theorem 1 {np.abs(gaps).max():.4f}"
)

# %% [markdown]
# Estimation changes the variance beyond recognition, and the simulation follows Theorem 1, not the dotted line. "Narrow" is $(h, d, b) = (0.15, 0.03, 0.002)$. The one clear gap is at the sharp dip at $y = 0$, which
# smoothing fills in: the theorem lets the bandwidths shrink to zero, and ours are fixed. The paper's own bandwidths are further from the limit even at $n = 2000$, because its $d$ is wider than the noise. That is one more
# reason to use a bootstrap, which repeats the smoothing.
#
# ### The bootstrap, and why not a wild one
#
# The limit depends on $f$, so it cannot be tabulated. The paper draws errors from the residuals, adds a little normal noise so that they have a density, builds
# $Y_i^* = \hat q(X_i) + \hat s(X_i)\varepsilon_i^*$, and repeats the whole estimation. The noise has standard deviation $0.1\,n^{-1/4}\sqrt2\,\operatorname{median}|\hat\varepsilon_i|$.
#
# A wild bootstrap would keep each residual's size in its place and draw only its sign, negative with probability $\tau$ (Remark 8). That gets the $\tau$-quantile right, which is enough for
# inference on $\hat q$. But our process involves the errors' whole law, and the wild errors have another one:
#
# $$\Pr(\varepsilon^* \le y) = \tau + (1 - \tau)\,[F(y) - F(-y)] \quad\text{for } y \ge 0.$$
#
# This equals $F(y)$ for the median of a symmetric law, but not in general, however large the sample. Here are normal errors at $\tau = 0.25$:

# %%
rng, law = np.random.default_rng(2), stats.norm(-stats.norm.ppf(tau))
true_errors = law.rvs(100_000, random_state=rng)
wild = np.abs(true_errors) * np.where(rng.random(100_000) < tau, -1, 1)
assert np.isclose(
    np.mean(wild <= 1), tau + (1 - tau) * (law.cdf(1) - law.cdf(-1)), atol=0.005
)

plt.plot(levels, law.cdf(levels), label="the errors")
plt.plot(levels, stats.ecdf(wild).cdf.evaluate(levels), label="wild bootstrap errors")
plt.gca().set(xlabel="y", ylabel="distribution function")
plt.legend()
plt.show()
print(
    f"Pr(error ≤ -1) is {law.cdf(-1):.3f}, and {np.mean(wild <= -1):.3f} in the wild bootstrap."
)

# %% [markdown]
# ## 3. Testing that a quantile rises
#
# The **increasing rearrangement** $q_I$ of a curve sorts its values: it is the increasing function that spends the same length of $x$ below every height. It equals $q$ exactly when
# $q$ is increasing. The figure redraws the paper's Figure 1. The paper does not name the curve in it, so we use model 4 with $\beta = 0.45$.


# %%
def q_true(x):
    return dip(x, 0.45) + 0.2 * stats.norm.ppf(tau)


xs = np.linspace(0, 1, 2001)
q_sorted = np.sort(q_true(xs))  # on an even grid, rearranging is sorting
assert np.diff(q_true(xs)).min() < 0

fig, (left, right) = plt.subplots(1, 2, sharey=True)
left.scatter(X, Y, s=8, color="0.7")
for ax in (left, right):
    ax.plot(xs, q_true(xs), label="$q$")
    ax.set_xlabel("x")
right.plot(xs, q_sorted, ":", label="$q_I$")
left.set(ylabel="y", title="The 0.25 quantile and a sample")
right.set_title("Its increasing rearrangement")
right.legend()
plt.show()

# %% [markdown]
# Measured from $q$, a quarter of the errors are negative everywhere. The **pseudo-errors**, measured from $q_I$, are too often positive where the curve was pushed down and too often negative
# where it was lifted. This is Figure 2.

# %%
fig, axes = plt.subplots(1, 2, sharey=True)
curves = {"Errors": q_true(X), "Pseudo-errors": np.interp(X, xs, q_sorted)}
for ax, (title, curve) in zip(axes, curves.items(), strict=True):
    colours = np.where(curve < Y, "C0", "C1")
    ax.vlines(X, curve, Y, colors=colours, linewidth=0.5)
    ax.scatter(X, Y, s=8, c=colours)
    ax.plot(X, curve, color="black")
    ax.set(xlabel="x", title=f"{title} (negative in orange)")
axes[0].set_ylabel("y")
plt.show()

lifted = curves["Pseudo-errors"] > curves["Errors"] + 0.02
negative = [np.mean((curve >= Y)[lifted]) for curve in curves.values()]
assert negative[1] > negative[0]
print(
    "Where the curve was lifted, {:.0%} of errors and {:.0%} of pseudo-errors are negative.".format(
        *negative
    )
)

# %% [markdown]
# So the test puts the pseudo-residuals $\hat\varepsilon_{i,I} = (Y_i - \hat q_I(X_i))/\hat s(X_i)$ into the process, and keeps the ordinary residuals as the yardstick:
#
# $$S_{n,I}(t, y) = \frac{1}{\sqrt n} \sum_i 1(X_i \le t)\,\big[1(\hat\varepsilon_{i,I} \le y) - \hat F_\varepsilon(y)\big]. \tag{4.2}$$
#
# If the slope of $q$ is positive everywhere, $\hat q$ is soon increasing, $\hat q_I = \hat q$, and the limit is that of Theorem 1 (this is Theorem 3). If $q$ falls somewhere, the process grows like $\sqrt n$. Bootstrap samples scatter around
# $\hat q_I$, so that they obey the hypothesis. Note that the process also reacts if the location-scale model is false: the test assumes that model.

# %%
pseudo = (Y - fit.rearranged()(X)) / fit.scale(X)
printed_test = quantile_monotonicity_test(
    X, Y, tau=tau, bandwidth="paper", n_resamples=200, rng=1
)
assert np.allclose(norms(pseudo, residuals), list(printed_test.statistics.values()))

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), width_ratios=(1, 1.3))
printed_test.plot(left)
printed_test.plot(right, kind="process")
plt.show()
printed_test

# %% [markdown]
# This sample does not reject, and the picture shows why: the paper's bandwidth smooths the dip away, so the fitted curve is already increasing and equals its rearrangement. Its power in this design is only
# 0.31 in our Table 8, and 0.41 in the paper's. We return to this sample in Section 6.
#
# ### Why not just count signs?
#
# Figure 2 suggests looking at $y = 0$ alone: count the negative pseudo-residuals up to $t$, and compare with $\tau$ (Remark 11). But $\phi(0) = 1$ and $\psi(0) = 0$, so $g_0 = 0$. The fitted curve is built to
# leave a share $\tau$ of the residuals negative in every neighbourhood, and under the hypothesis the count has no noise left on the $\sqrt n$ scale. There is no limit law to take a critical value from. In the simulation above, the
# variance at $y = 0$ is about a seventh of the 0.0625 that known errors give. What is left comes from the smoothing:

# %%
assert np.allclose(g(0), 0)
moments.query("moment == 'variance' and y == 0 and rule == 'narrow'")[
    ["n", "ours", "se"]
].round(3)

# %% [markdown]
# ## 4. From the sums to a fast algorithm
#
# Done as above, one bootstrap draw costs $n^2$ times the size of the grid in $y$. The library's draws take far less, though their [time](../docs/performance.md) still grows faster than $n$.
#
# - The weights depend on $X$ alone, so they are computed once. They are smooth in $x$, and so $W$ is the product of two thin matrices.
# - $\hat F$ is smooth in $y$. A coarse grid finds the cell in which it passes $\tau$, and only there is the integral worked out, on a cubic interpolant.
# - With over 512 distinct $X$, the curve and scale are computed at 256 points and interpolated.
# - CvM is updated row by row in a Fenwick tree. For KS, a bound on how far the process can move within a block of rows rules out most of the $(t, y)$ plane. Both are exact.
#
# The [manual](../docs/quantile-curves.md) gives the error bounds. The first point is easy to see:

# %%
singular_values = np.linalg.svd(W, compute_uv=False)
print(
    f"W is {n} by {n}, with {np.sum(singular_values > 1e-6)} singular values above 1e-6."
)

# %% [markdown]
# ## 5. Tables 1 to 9
#
# All cells are rejection rates at 5%, from the paper's 1,000 replications under the null and 500 under an alternative, with 200 bootstrap draws. We stop drawing once the remaining draws cannot change the decision.
#
# The paper leaves several choices open. We take $h$ as the Gaussian kernel's standard deviation, hold the bandwidths fixed across draws, and refit $G$ in each draw. For the scale we fit $G$ to the absolute residuals,
# where the text mentions only $Y$. Two readings were **chosen after seeing results**. One is no trimming at all, and with it rearranging over the whole range of $X$ in place of $[h, 1 - h]$. The other is KS for Tables 8 and 9,
# which do not name their statistic.
#
# In models 1 to 3, $X$ is uniform and $Y = X - X^2/2 + \text{error}$:
#
# | Model | Error | Location model if | The heteroscedastic model ("h") |
# | --- | --- | --- | --- |
# | 1 | $\sqrt{1 + aX}\,N(0, 1)/10$ | $a = 0$ | has $a = 0$, and $(2 + X)/10$ for $1/10$ |
# | 2a | $\sqrt{1 - 1/(2c)}\;t_c/10$ | always | has $(2 + X)/10$ for $1/10$ |
# | 2b | $\sqrt{1 - (cX)^{1/4}}\;t_{2/(cX)^{1/4}}/10$ | never | has $(2 + X)/10$ for $1/10$ |
# | 3 | $U - \frac12 - \frac b6(2X - 1)$, with $U$ tied to $X$ by a copula of strength $b$ | $b = 0$ | is multiplied by $(2 + X)/10$, and has $b$ for $b/6$ |
#
# A verdict compares our value with the printed one, counting both studies' simulation noise: *agrees* within two standard errors, *close* within three, else *differs*.

# %%
tables = {k: load(f"bnv-table-{k}") for k in range(1, 10)}
scores = pd.DataFrame({k: table.verdicts() for k, table in tables.items()}).rename_axis(
    columns="table"
)
main = scores[[1, 2, 3, 5, 6, 8]].sum(axis=1)

assert scores.sum(axis=None) == 147
print(
    f"Tables 1, 2, 3, 5, 6 and 8: {main.agrees + main.close} of {main.sum()} cells agree or are close."
)
scores


# %%
def shown(k, rows, columns):
    """Each cell as: printed / ours (our standard error) verdict."""
    cells = tables[k].table()
    cells["cell"] = [
        f"{c.printed:.3f} / {c.ours:.3f} ({c.se:.3f}) {c.verdict}"
        for c in cells.itertuples()
    ]
    return cells.pivot_table("cell", rows, columns, aggfunc="first", sort=False)


# %% [markdown]
# Each cell below reads *printed / ours (our standard error) verdict*.
#
# ### The location test
#
# **Table 1**, size:

# %%
shown(1, ["n", "statistic"], "model")

# %% [markdown]
# **Table 2**, power against a growing variance, by $a$:

# %%
shown(2, ["n", "parameter"], "statistic")

# %% [markdown]
# **Table 3**, power against thickening tails, by $c$:

# %%
shown(3, ["n", "parameter"], "statistic")

# %% [markdown]
# **Table 4**, power against the copula, by $b$:

# %%
shown(4, ["n", "parameter"], "statistic")

# %% [markdown]
# ### The location-scale test
#
# **Table 5**, size:

# %%
shown(5, ["n", "statistic"], "model")

# %% [markdown]
# **Table 6**, model 2b$_h$ with $c = 1$. The test has next to no power here, as the paper says: scaled by their median size, these $t$ laws are much alike.

# %%
shown(6, "n", "statistic")

# %% [markdown]
# **Table 7**, power against the copula, by $b$:

# %%
shown(7, ["n", "parameter"], "statistic")

# %% [markdown]
# Tables 2, 3, 4, 6 and 7 also have rows marked N and EVK. The paper quotes them from Neumeyer (2009) and from Einmahl and Van Keilegom (2008), whose tests use mean regression. Each is the best value over those papers' bandwidths and statistics (Anderson-Darling in Table 6). We have not reproduced them. **As quoted**, across
# the same parameters:
#
# | Table | Test | $n$ = 100 | $n$ = 200 |
# | --- | --- | --- | --- |
# | 2 | N | .054 .190 .506 .734 .884 | .044 .390 .860 .976 .972 |
# | 2 | EVK | .072 .132 .316 .524 .668 | .066 .376 .788 .960 1.00 |
# | 3 | N | .096 .120 .224 .420 .676 | .156 .216 .412 .688 .904 |
# | 3 | EVK | .116 .160 .224 .360 .612 | .124 .216 .344 .584 .944 |
# | 4 | N | .024 .172 .284 .452 .662 | .034 .620 .926 .998 1.000 |
# | 6 | EVK | .478 (and .262 at $n$ = 50) | |
# | 7 | N | .036 .278 .388 .190 .156 | .035 .630 .774 .402 .268 |
#
# ### The monotonicity test
#
# Model 4 is the line with a dip of depth $\beta$, and noise of standard deviation 0.2. Its median is Figure 3. The paper counts $\beta = 0.15$ as having a flat spot; its smallest slope is in fact just positive.

# %%
for beta, style in zip((0, 0.15, 0.25, 0.45), ("-", "--", ":", "-."), strict=True):
    assert (np.diff(dip(xs, beta)).min() > 0) == (beta <= 0.15)
    plt.plot(xs, dip(xs, beta), style, label=f"β = {beta}")
plt.gca().set(xlabel="x", ylabel="median of Y in model 4")
plt.legend()
plt.show()

# %% [markdown]
# **Table 8**, model 4:

# %%
shown(8, ["beta", "n"], "tau")

# %% [markdown]
# **Table 9**, model 5: $Y = X/2 + 2\,(0.1 - (X - \frac12)^2)\,N(0, 1)$. Its median rises, and its quartiles do not.

# %%
shown(9, "n", "tau")

# %% [markdown]
# Outside Tables 4, 7 and 9, five cells differ. In Table 2, our CvM has less power at $a = 1$, $n = 200$, while the other parameters agree. In Table 5, our size for model 2a$_h$ at $n = 50$ is 0.052 for both statistics,
# where the paper's test is conservative. In Table 8, we have less power for the lower quartile at $n = 200$, twice. We know of no reading that removes these, and tried none.
#
# ### A second look at Tables 4, 7 and 9
#
# For each of these tables we listed three other readings before running any of them, and ran each at $n = 100$ with 200 replications. None replaces the results above.
#
# - Table 4: errors divided by 10, like those of models 1 and 2; the location-scale test in place of the location test; 5% trimming.
# - Table 7: the centring $b/6$, which makes the error's mean zero for $|b| \le 1$; the location test; both.
# - Table 9: CvM in place of KS; a constant scale; 5% trimming.

# %%
second = load("bnv-second-look").table()
pd.crosstab([second.table, second.reading], second.verdict)

# %%
second.pivot_table(
    ["printed", "ours"], ["table", "reading", "statistic"], "case", sort=False
).map(lambda value: f"{value:.2f}", na_action="ignore").fillna("")

# %% [markdown]
# No reading reproduces Table 4 or Table 7, so **both remain unexplained**. The null columns ($b = 0$) of both agree or are close, which points at the alternatives' data or at which test was run on them.
#
# - There is a hint that the two tests were exchanged. The location test on model 3$_h$ matches Table 7 at $b = 1$ and 2, and the location-scale test on model 3 matches three of those four cells of Table 4.
#   It is a weak hint, since 5% trimming matches all four of them with no exchange.
# - The printed power rises steadily towards one. At $b = 5$ every reading falls short of it, and at $b = 3$ all but three of the twelve cells differ. As printed, the error of model 3 is confined to an ever narrower range at both ends of $X$ as $b$ grows, and our power is not even monotone in $b$ in Table 7.
#   The authors may have generated these data differently.
#
# For Table 9, a constant scale brings all three cells at $n = 100$ within three standard errors, but these runs are short and the lower quartile is still well below the printed value. Model 5's scale passes through zero, where dividing by $\hat s$
# makes the result depend on details that the paper does not give. Our test also rejects the true null at $\tau = 0.5$ too often at $n = 200$.
#
# ## 6. Making it safe on real data
#
# The printed procedure has three weak points that the paper's designs do not touch.
#
# 1. **Units.** The rule takes a bandwidth in $x$ from a variance in $y$. Measure $y$ in other units, or add a few outliers, and $h$, $d$ and $b$ all go wrong.
# 2. **Skewed $x$.** In a sparse tail the curve is steep compared with the noise. $F(y \mid x)$ is then nearly a step in $x$, no cubic can follow it, and the bias looks like dependence.
# 3. **A flat curve.** Theorem 3 needs a strictly positive slope, but the hypothesis includes zero. Rearranging the wiggles of a flat fit gives a rising curve, bootstrap samples from it seldom wiggle downwards, and the critical value is too low.
#
# The default, `bandwidth=None`, keeps the estimator, the process and the bootstrap, and changes what they are applied to.
#
# - It first takes out **pilot** fits of the location and the scale: median regressions on splines, with as many knots as the Schwarz criterion asks for. Their coefficients are refitted in every draw. What is left is nearly level, and has no units.
# - It smooths over the **ranks** of $x$, which are evenly spread. Its $h$ is the paper's rule at $\hat\sigma = 0.25$, and $d$ is tied to the spread of what the pilots leave.
# - For monotonicity it draws around a **flattened** curve: each slope of $\hat q$ less two of its bootstrap standard errors, and never below zero.
# - Tied values of $y$ are spread over their rounding interval.
# - Top-coding and the curves' tails get a treatment of their own, at the end of this section.
#
# We settled the flattening and the pilots' form on the flat, half-flat and steep designs below and on model 4, using other random numbers than the study's.

# %%
default = quantile_curve(X, Y, tau, method="noncrossing")
assert np.abs(default(X) - q_true(X)).mean() < np.abs(fit(X) - q_true(X)).mean()

plt.scatter(X, Y, s=8, color="0.75")
plt.plot(xs, q_true(xs), color="black", label="true 0.25 quantile")
plt.plot(X, fit(X), label="the paper's bandwidths")
plt.plot(X, default(X), label="the default")
plt.gca().set(xlabel="x", ylabel="y")
plt.legend()
plt.show()

# %% [markdown]
# The default finds the dip that the paper's bandwidths smoothed away. Its test points to the right place, though a dip this shallow is not significant in this sample:

# %%
default_test = quantile_monotonicity_test(X, Y, tau=tau, rng=1)
default_test.plot()
plt.show()
default_test

# %% [markdown]
# In each design below the curve is increasing or flat, and (but for rounding and top-coding) the location-scale model holds. The first, "line", has uniform $X$ and $Y = X + 0.2\,N(0, 1)$; the formulas of the others are in `mono/replication/studies/birke_neumeyer_volgushev/_samples.py`. The table gives rejection rates at 5% for the median, with each test's default
# statistic and 99 draws. The default has 300 replications at $n = 200$ and 200 at $n = 600$, for standard errors near 0.013 and 0.015; the paper's rule has 100.
# The default's allowance for top-coding is switched off here, to show what the coding does.

# %%
size = load("bnv-size").table()
usual = size.statistic == np.where(size.test == "monotonicity", "ks", "cvm")
layout = {"index": ["n", "design"], "columns": ["test", "rule"], "sort": False}
rates = size[usual].pivot_table("ours", **layout)
assert (
    rates.drop("top-coded y", level="design")
    .xs("default", axis=1, level="rule")
    .max(axis=None)
    < 0.1
)
rates

# %% [markdown]
# All three weak points show in the paper's columns, and the default removes them. Leaving top-coding aside, its size is at most 0.07 for monotonicity. For the model test it is at most 0.06, but for one design: 0.09 on the steep curve, three standard errors
# above 0.05. The [calibration study](../docs/calibration.md) repeats that design at other $n$. Where the curve rises clearly, the monotonicity test is mostly conservative, since it draws around a flattened curve.
#
# Top-coding puts a mass point in $Y$. Taken at face value the model is then false, and the monotonicity test rejects along with it.
#
# Here are the rejections that came **without a warning**:

# %%
unwarned = size[size.statistic == "unwarned"].pivot_table("ours", **layout)
assert unwarned.loc[(200, "top-coded y")].max() < 0.05
unwarned

# %% [markdown]
# Warnings on top-coding are not counted there; any test that ignores the coding gives one. The others catch the printed rule's failures with units, outliers, skewed $x$ and a flat curve. They miss its bias at
# a sharp bend, as in the half-flat design, so keep `bandwidth="paper"` for replication.
#
# Safety could be bought by never rejecting, so here is power, from 200 replications: against model 4 with $\beta = 0.45$, model 1 with $a = 5$, and model 3$_h$ with $b = 2$ centred by $b/6$. "Constant" is the default with
# `bootstrap_curve="constant"`, the most cautious choice.

# %%
power = (
    load("bnv-power")
    .table()
    .pivot_table("ours", ["test", "model", "n", "statistic"], "rule", sort=False)
)
power.map(lambda value: f"{value:.3f}", na_action="ignore").fillna("")

# %% [markdown]
# The default is about as powerful as the printed procedure: a little more with KS, and a little more or less with CvM. The constant curve has almost no power against a dip.
#
# ### Top-coding
#
# If $Y$ is recorded as $\min(Y, c)$, row $i$'s residual is cut off at $c_i = (c - \hat q(X_i))/\hat s(X_i)$. That limit moves with $x$, which is the dependence that the
# test finds. But for any $r < c_i$ we still know whether $\hat\varepsilon_i \le r$. So the default sums each level of the process over those rows alone,
#
# $$\sum_i 1\{X_i \le t\}\,1\{r < c_i\}\,\big(1\{\hat\varepsilon_i \le r\} - \hat F(r)\big),$$
#
# where $\hat F(r)$ is the share of them at or below $r$. Under the model for the uncoded $Y$, each term has mean zero again. Stretches of $x$ where coding hides $q$ or $s$ are left out, and
# the bootstrap codes its samples at $c$ too. Here is the top-coded design once more, where about a fifth of the rows are coded. The second column has 400 replications.

# %%
coded = load("bnv-top-coding").table().set_index("test").ours
ignored = rates.loc[(200, "top-coded y")].xs("default", level="rule")
assert coded.max() < 0.08 < ignored.min()
pd.DataFrame({"coding ignored": ignored, "allowed for": coded})

# %% [markdown]
# The excess is gone, and on this rising curve the monotonicity test is conservative. It can still reject too often where much of a coded curve is flat; the [calibration study](../docs/calibration.md) measures that, and a rejection warns of it.
#
# ### Tails, weights and bands
#
# Smoothing in $y$ spills probability over the edge of a skewed law, which pushes the low quantiles down, even below zero for a positive outcome. The default curve therefore
# smooths **normal scores**, $\Phi^{-1}$ of the ranks, and maps the result back. That map is increasing, so the curves still never cross. These are the shares of a lognormal sample below each curve:

# %%
rng = np.random.default_rng(3)
u = rng.random(1000)
wage = np.exp(u + rng.normal(size=1000))
levels = [0.02, 0.1, 0.5, 0.9, 0.98]
below = pd.DataFrame(
    {
        method: [
            np.mean(wage < quantile_curve(u, wage, p, method=method)(u)) for p in levels
        ]
        for method in ("noncrossing", "local-linear")
    },
    pd.Index(levels, name="tau"),
)
assert below.sub(levels, axis=0).abs().max(axis=None) < 0.015
below

# %% [markdown]
# The local linear curve also takes `sample_weight` and `cluster`, and every curve has a `band`. The share of a window's rows below the true curve is $\tau$, give or take a standard error that
# needs no density; the fits at the two ends of that interval are the limits. Below, 250 villages of 10 people each share their $x$ and half of their error's variance. Treating the people as independent makes the band far too narrow.

# %%
village = np.repeat(np.arange(250), 10)
place = rng.random(250)[village]
income = np.sin(3 * place) + 0.3 * (
    rng.normal(size=250)[village] + rng.normal(size=2500)
)
places = np.linspace(0.05, 0.95, 40)
clustered = quantile_curve(place, income, cluster=village).band(places)
naive = quantile_curve(place, income).band(places)
assert clustered.se.mean() > 1.5 * naive.se.mean()

plt.scatter(place, income, s=4, color="0.85")
plt.fill_between(
    places, clustered.lower, clustered.upper, alpha=0.3, label="by village"
)
plt.fill_between(places, naive.lower, naive.upper, alpha=0.4, label="clusters ignored")
plt.plot(places, np.sin(3 * places), color="black", label="true median")
plt.gca().set(xlabel="x", ylabel="y", title="Pointwise 95% bands")
plt.legend()
plt.show()

# %% [markdown]
# ## 7. Engel curves
#
# Back to the food share of 1,655 British households. Does total spending only shift its distribution, or shift and stretch it? We use 199 draws to keep the notebook quick.

# %%
engel = {
    "x": "logexp",
    "y": "food",
    "data": mono.datasets.engel95(),
    "n_resamples": 199,
    "rng": 1,
}
location_scale_test(**engel, model="location")

# %%
stretch = location_scale_test(**engel)
stretch.plot()
plt.show()
stretch

# %% [markdown]
# A shift alone is rejected: the share varies more among poorer households. With a scale, the model is not rejected when we anchor it at the median. Now the quartiles and the median, in both directions:

# %%
with warnings.catch_warnings(action="ignore", category=mono.MonoWarning):  # shown below
    tests = {
        (direction, tau): quantile_monotonicity_test(
            **engel, tau=tau, direction=direction
        )
        for direction in ("decreasing", "increasing")
        for tau in (0.25, 0.5, 0.75)
    }
tests["decreasing", 0.5].plot()
plt.show()

summary = [
    {
        **test.pvalues,
        "model": test.model_pvalue,
        "fit is monotone": test.location["fall"] is None,
        "warned": bool(test.notes),
    }
    for test in tests.values()
]
assert all(
    test.pvalue > 0.05 or test.notes
    for (direction, _), test in tests.items()
    if direction == "decreasing"
)
pd.DataFrame(summary, pd.MultiIndex.from_tuples(tests, names=["null", "tau"]))

# %% [markdown]
# A rising share is rejected at every quantile, and a falling median is not. The falling quartiles *are* rejected at 5%, and this is the case that the warning is for. Anchored at a quartile, the process finds fault with the location-scale
# model itself (the "model" column), so the rejection says nothing about the curve's direction. The stochastic test, which assumes no model, found no evidence against a falling share (notebook 01).
#
# ## 8. Misprints and open points
#
# | Where | Printed | Should be |
# | --- | --- | --- |
# | Remark 2 | $b_n$ as a negative power of $h_n$, which would grow | a negative power of $n$ |
# | Remark 7 | $\Pr(K_n^* \ge k^*_{n,1-\alpha}) = 1 - \alpha$ | $\alpha$ |
# | Model 2a | the factor $(1 - 1/(2c))^{1/2}$ | not the one for unit variance, which is zero at $c = 2$; we keep it |
# | Model 3$_h$ | $b(2x - 1)$ | probably $\frac b6(2x - 1)$, as in model 3; Table 7 above keeps it as printed |
# | Section 5.1 | power "in models 1, 2a, and 3" | 2b |
# | Text on Table 6 | the setting $b = 1$ | $c = 1$ |
# | Tables 1 and 2 | different values for $a = 0$, $n = 100$ | one experiment; presumably two runs |
# | Model 5 | a scale that passes through zero | excluded by assumption (A2) |
# | (K1) | a kernel supported on $[-1, 1]$ | the simulations use a Gaussian one |
