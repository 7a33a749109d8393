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
# # Which transformation of the outcome?
#
# We regress the *log* of wages on schooling mostly out of habit. Can the data choose the transformation themselves? Horowitz (1996) shows that they can. If some
# increasing function of $Y$ is linear in $X$, with an independent error, then that function, the error's distribution and every conditional quantile can be
# estimated at the rate $n^{-1/2}$, with no form assumed for any of them.
#
# We derive his estimator, build it by hand, and reproduce his figures and Table II. It turns out to be fragile, so we then explain the library's default, measure its confidence bands, extend
# it to censored durations, and return to wages. Equation numbers are the paper's. Long simulations are read from `results/`.
#
# > Horowitz, J. L. (1996), "Semiparametric estimation of a regression model with an unknown transformation of the dependent variable", *Econometrica* 64, 103–137.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import optimize, stats

import mono
from mono import transformation_model
from mono.replication import load

plt.style.use("notebook.mplstyle")
pd.set_option("display.precision", 3, "display.max_rows", 100, "display.width", 140)
pd.set_option("display.max_columns", 20)
# We push the printed estimator until it breaks, and read its notes where they matter.
warnings.simplefilter("ignore", mono.MonoWarning)

# %% [markdown]
# ## 1. Reading the transformation off the distribution
#
# The **transformation model** is
#
# $$\Lambda(Y) = \beta'X + U, \qquad \Lambda \text{ increasing}, \quad U \text{ independent of } X, \text{ with distribution } F. \tag{1.1}$$
#
# Adding a constant to $\Lambda$ and $U$, or multiplying everything by a positive one, changes nothing that we observe. So we fix $\Lambda(y_0) = 0$ and $|\beta_1| = 1$. The second rule gives
# $\Lambda$ its unit: the effect of one unit of the first regressor. Until section 7 we take the **index** $Z = \beta'X$ as known.
#
# Since $\Lambda$ is increasing, $Y \le y$ is the event $U \le \Lambda(y) - Z$. So the distribution of $Y$ given $Z = z$ is
#
# $$G(y \mid z) = F[\Lambda(y) - z]. \tag{2.1}$$
#
# Every contour of $G$ is therefore the graph of $\Lambda$, moved up or down. Here $\Lambda$ is the log and $U$ is normal.

# %%
ys, zs = np.linspace(0.1, 6, 200), np.linspace(-3, 3, 200)
G_true = stats.norm.cdf(np.log(ys) - zs[:, None])
contours = plt.contour(ys, zs, G_true, [0.1, 0.3, 0.7, 0.9], colors="0.6")
plt.clabel(
    contours, manual=[(3, np.log(3) - stats.norm.ppf(p)) for p in contours.levels]
)
plt.plot(ys, np.log(ys), "--", label=r"$\Lambda(y) = \log y$")
plt.gca().set(xlabel="y", ylabel="z", title=r"Contours of $G(y \mid z)$")
plt.legend(loc="lower right")
plt.show()

# %% [markdown]
# The slope of a contour is a ratio of partial derivatives. Write $\lambda = \Lambda'$ and $f = F'$. Then $G_y = \lambda(y) f[\Lambda(y) - z]$ and $G_z = -f[\Lambda(y) - z]$, so the unknown
# $f$ cancels in $\lambda = -G_y / G_z$. Integrating from $y_0$,
#
# $$\Lambda(y) = -\int_{y_0}^y \frac{G_y(v \mid z)}{G_z(v \mid z)}\,dv \tag{2.2}$$
#
# at *any* $z$ where the denominator is not zero. What holds at each $z$ holds on average. Take a **weight** $w$, supported where $G_z \ne 0$, with
#
# $$\int w(z)\,dz = 1. \tag{2.3}$$
#
# Multiplying (2.2) by $w$ and integrating,
#
# $$\Lambda(y) = -\int_{y_0}^y \int w(z)\,\frac{G_y(v \mid z)}{G_z(v \mid z)}\,dz\,dv. \tag{2.4}$$
#
# ## 2. The estimator
#
# Replace the two derivatives by estimates:
#
# $$\Lambda_n(y) = -\int_{y_0}^y \int w(z)\,\frac{G_{ny}(v \mid z)}{G_{nz}(v \mid z)}\,dz\,dv. \tag{2.5}$$
#
# Both are kernel averages over the rows with $Z_i$ near $z$. With $k_i(z) = K_Z((Z_i - z)/h_z)$,
#
# $$G_n(y \mid z) = \frac{\sum_i 1(Y_i \le y)\,k_i(z)}{\sum_i k_i(z)}, \qquad G_{nz} = \frac{\partial G_n}{\partial z}, \qquad
# G_{ny}(y \mid z) = \frac{\sum_i K_Y((Y_i - y)/h_y)\,k_i(z)}{h_y \sum_i k_i(z)}. \tag{2.13–2.15}$$
#
# $K_Y$ is the biweight kernel, and $K_Z$ has order six, for a reason that section 3 gives. We use the paper's weight, flat on $[-1, 1]$, and its range $[y_2, y_1] = [-2, 2]$. The paper does not
# say how it integrates. We take the midpoint rule in $v$ and 32 Gauss–Legendre points in $z$.

# %%
K_Y = np.polynomial.Polynomial([1, 0, -2, 0, 1]) * 15 / 16
K_Z = np.polynomial.Polynomial([15, 0, -140, 0, 378, 0, -396, 0, 143]) * 315 / 2048
nodes = np.linspace(-2, 2, 201)
v, (z, dz) = (nodes[:-1] + nodes[1:]) / 2, np.polynomial.legendre.leggauss(32)


def derivatives(Z, Y, h_y, h_z):
    """G_ny and G_nz, with a row for each v and a column for each z."""
    t = np.clip((Z[:, None] - z) / h_z, -1, 1)
    k, k_z, below = K_Z(t), -K_Z.deriv()(t) / h_z, v[:, None] >= Y
    G = below @ k / k.sum(axis=0)
    G_y = K_Y(np.clip((Y - v[:, None]) / h_y, -1, 1)) @ k / (h_y * k.sum(axis=0))
    return G_y, (below @ k_z - G * k_z.sum(axis=0)) / k.sum(axis=0)


def integral(slopes):
    return np.r_[0, np.cumsum(slopes * np.diff(nodes))]


Z, U = np.random.default_rng(1).normal(size=(2, 1000))
Y = Z + U  # so that Lambda(y) = y + 2, with y0 = -2, and the error is U + 2
G_y, G_z = derivatives(Z, Y, 1.0, 2.6)
Lambda_n = integral(-(G_y / G_z) @ dz / 2)

as_printed = {"method": "horowitz", "z_range": (-1, 1), "y_range": (-2, 2), "y0": -2}
fit = transformation_model(Z, Y, bandwidth=(1.0, 2.6), **as_printed)
assert np.allclose(fit.transform(nodes), Lambda_n)
fit

# %% [markdown]
# The notes are a first sign of trouble, to which section 6 returns. The library gets the same numbers as we did without those $n \times 200$ matrices. With the rows sorted by $Y$, a sum over $Y_i \le v$ is a running sum. And $K_Y$ is a quartic, so a sum over
# its window is a combination of five running sums of $k_i Y_i^p$. Each $z$ then costs two passes over the rows, however fine the grid in $v$.
#
# ## 3. Why integrating restores the root-$n$ rate
#
# $G_{nz}$ estimates a derivative, with a variance of order $1/(n h_z^3)$. How can a function of it converge as fast as a sample mean? To first order, the error that it causes in $\Lambda_n$ is
# the integral of its own error against the fixed function $a(v, z) = -w(z)\lambda(v)/G_z(v \mid z)$. Integrate by parts in $z$:
#
# $$\int a\,(G_{nz} - G_z)\,dz = -\int a_z\,(G_n - G)\,dz \approx -\frac1n \sum_i \big[1(Y_i \le v) - G(v \mid Z_i)\big] \int \frac{a_z(v, z)}{p(z)}\,\frac{k_i(z)}{h_z}\,dz,$$
#
# where $p$ is the density of $Z$. The derivative has moved from the noisy estimate to the smooth weight. And the last integral tends to $a_z(v, Z_i)/p(Z_i)$ as $h_z \to 0$: the bandwidth has
# dropped out. Integrating $G_{ny}$ over $v$ removes $h_y$ in the same way. What is left is a plain average, $\Lambda_n(y) - \Lambda(y) \approx \frac1n \sum_i J_y(Y_i, X_i)$. That is Lemma 7, and Theorem 1 follows from it.
#
# Averaging does nothing for bias, so the bias must already be smaller than $n^{-1/2}$. Yet $h_z$ must shrink slowly enough for the terms that we dropped to vanish, and Assumption 9 asks for more slowly than $n^{-1/8}$. Only a
# kernel of order above four meets both demands: with order six and $h_z \propto n^{-1/10}$, the bias is $n^{-0.6}$.
#
# So $n$ times the mean squared error should stay bounded for (2.5), and keep growing for (2.2) at a single $z$. We estimate $\Lambda(\frac12) - \Lambda(-\frac12)$ in the linear model, with $h_z = 5n^{-1/9}$.

# %%
rate = load("horowitz-rate").table()
names = {
    "one z": "(2.2) at z = 0",
    "uniform": "(2.5), flat weight",
    "smooth": "(2.5), smooth weight",
}
exponents = {}
for weight, rows in rate.groupby("weight", sort=False):
    plt.errorbar(rows.n, rows.ours, 2 * rows.se, marker="o", label=names[weight])
    exponents[weight] = np.polyfit(np.log(rows.n), np.log(rows.ours / rows.n) / 2, 1)[0]
plt.gca().set(xscale="log", yscale="log", xlabel="n", ylabel="n × mean squared error")
plt.legend()
plt.show()

assert max(exponents["smooth"], exponents["uniform"]) < -1 / 2 < exponents["one z"]
pd.Series(exponents, name="exponent of n in the root mean squared error").round(2)

# %% [markdown]
# The bars are two standard errors. Over a 64-fold range of $n$, the scaled error doubles at a single $z$ and does not grow once we integrate. The limiting exponents are $-1/3$ and, for a smooth weight, $-1/2$. The measured ones are all somewhat steeper,
# as they would be while second-order terms die away. A flat weight breaks the integration by parts at its two ends, but at these sizes it pays little for that.
#
# ## 4. The error distribution, and a kind of censoring
#
# Why not take the empirical distribution of the residuals $U_{ni} = \Lambda_n(Y_i) - Z_i$? Because $\Lambda_n$ exists only on $[y_2, y_1]$. For a row with $Y_i > y_1$ we know just that
# $U_i > \Lambda(y_1) - Z_i$, and dropping such rows drops the large errors.
#
# The way out is to select on $Z$ alone, which is harmless since $U$ is independent of it. Call a row **observable** at $u$ if $\Lambda(y_2) - u < Z_i \le \Lambda(y_1) - u$. For such a row, $Y_i > y_1$ implies
# $U_i > u$, and $Y_i < y_2$ implies $U_i \le u$. So we can always tell whether $U_i \le u$, and
#
# $$F_n(u) = \frac{\#\{i \text{ observable at } u,\ U_{ni} \le u\}}{\#\{i \text{ observable at } u\}}, \tag{2.9}$$
#
# with $\Lambda_n = \mp\infty$ outside its range. To make the problem plain, we narrow that range to $[-1, 1]$.

# %%
narrow = transformation_model(
    Z, Y, bandwidth=(1.0, 2.6), **as_printed | {"y_range": (-1, 1), "y0": 0}
)
inside, (low, high) = np.abs(Y) <= 1, narrow.transform([-1, 1])
residuals = np.where(inside, narrow.transform(Y) - Z, np.sign(Y) * np.inf)

u = np.linspace(*narrow.u_range, 202)[1:-1, None]
observable = (low - u < Z) & (high - u >= Z)
F_n = np.sum(observable & (residuals <= u), axis=1) / observable.sum(axis=1)
naive = np.mean(residuals[inside] <= u, axis=1)
assert np.allclose(narrow.error_cdf(u), F_n)
truth = stats.norm.cdf(u[:, 0])
assert np.abs(F_n - truth).max() < np.abs(naive - truth).max()

fig, (left, right) = plt.subplots(1, 2)
left.scatter(Z, U, s=5, color=np.where(inside, "C0", "0.8"), linewidths=0)
left.axhline(1, color="black", linewidth=1)
left.axvspan(-2, 0, color="C1", alpha=0.15, linewidth=0)
left.set(xlabel="Z", ylabel="U", title="Blue: U is known. Shaded: observable at u = 1")
right.plot(u, F_n, label="$F_n$")
right.plot(u, naive, label="rows in range only")
right.plot(u, truth, "k:", label="F")
right.set(xlabel="u", ylabel="probability")
right.legend()
plt.show()

# %% [markdown]
# In the shaded strip, every grey point is on a known side of the line. Since the strip moves with $u$, $F_n$ need not be monotone, and it is noisy where the strip holds few rows. The paper leaves
# the range $[u_0, u_1]$ open. We stop where less than a tenth of the sample is observable.
#
# ## 5. Prediction
#
# The mean of $Y$ given $x$ needs the tails of $\Lambda$ and $F$, which we lack. Quantiles do not, and they pass through an increasing function. If $u_\tau$ is the $\tau$-quantile of $U$, that of $Y$ is
#
# $$y_\tau(x) = \Lambda^{-1}(\beta'x + u_\tau).$$
#
# Section 2e takes the first $u$ at which $F_n$ reaches $\tau$, and then the first $y$ at which $\Lambda_n$ reaches $\beta'x + u$. Both ingredients converge at the root-$n$ rate, and so does the
# prediction. A local median, which uses only the rows near $x$, converges at $n^{-2/5}$.

# %%
# F_n steps at each residual, and wherever a row starts or stops being observable.
steps = np.sort(np.r_[fit.transform(Y) - Z, -Z, fit.transform(2) - Z]) + 1e-9
u, fine = steps[steps > fit.u_range[0]], np.linspace(-2, 2, 20_000)
for tau in (0.25, 0.5, 0.75):
    u_tau = u[np.argmax(fit.error_cdf(u) >= tau)]
    by_hand = fine[np.argmax(fit.transform(fine) >= 0.3 + u_tau)]
    assert np.isclose(fit.predict(0.3, tau), by_hand, atol=1e-3)
    print(f"τ = {tau}: {by_hand:.2f} at x = 0.3; truly {0.3 + stats.norm.ppf(tau):.2f}")

# %% [markdown]
# A quantile beyond $[y_2, y_1]$ is not estimated. The library then returns the end of the range, as the paper does, and warns.
#
# ## 6. The paper's experiments
#
# $X$ is standard normal, $U$ is normal with variance one, $n = 100$, and $\beta = 1$ is known. The three transformations are linear, log, and $\sinh(2y)/13$. Here are **Figures 1 to 3**, with Table I's
# bandwidths. As in the paper, the left panels average 100 estimates, the right ones show the first five, and the truth is dotted. We add the median of the 100.

# %%
# Lambda less its constant, its inverse, [y2, y1], and (h_y, h_z).
experiments = {
    "linear": (lambda y: y, lambda t: t, (-2, 2), (2.0, 3.25)),
    "log": (np.log, np.exp, np.exp([-2, 2]), (1.0, 3.25)),
    "sinh": (
        lambda y: np.sinh(2 * y) / 13,
        lambda t: np.arcsinh(13 * t) / 2,
        (-2, 2),
        (0.5, 3.75),
    ),
}


def redraw(name, number):
    Lambda, inverse, y_range, bandwidth = experiments[name]
    options = as_printed | {
        "y_range": y_range,
        "y0": y_range[0],
        "bandwidth": bandwidth,
    }
    samples = np.random.default_rng(number).normal(size=(100, 2, 100))
    fits = [transformation_model(x, inverse(x + e), **options) for x, e in samples]
    y, x, mean = np.linspace(*y_range, 20), np.linspace(-2, 2, 20), -Lambda(y_range[0])
    panels = [
        ("y", "Λ(y)", y, Lambda(y) + mean, [f.transform(y) for f in fits]),
        (
            "u",
            "F(u)",
            x + mean,
            stats.norm.cdf(x),
            [f.error_cdf(x + mean) for f in fits],
        ),
        ("x", "median of Y", x, inverse(x), [f.predict(x) for f in fits]),
    ]
    fig, axes = plt.subplots(3, 2, figsize=(7.5, 6), sharex="row")
    for (left, right), (across, up, grid, truth, curves) in zip(
        axes, panels, strict=True
    ):
        left.plot(grid, np.mean(curves, axis=0), label="mean")
        left.plot(grid, np.median(curves, axis=0), "--", label="median")
        right.plot(grid, np.transpose(curves[:5]), color="C0", linewidth=0.9)
        for ax in (left, right):
            ax.plot(grid, truth, "k:", label="truth")
            ax.set(xlabel=across, ylabel=up)
        assert np.abs(np.median(curves, axis=0) - truth).mean() < 0.15 * np.ptp(truth)
    axes[0, 0].legend()
    fig.suptitle(f"Figure {number}: the {name} model")
    plt.show()


for number, name in enumerate(experiments, 1):
    redraw(name, number)

# %% [markdown]
# The shapes come out right, and the predictions are the steadiest of the three, since an error in the level of $\Lambda_n$ shifts $F_n$ too and cancels. But the paper finds its means "quite close" to the truth, and ours are not. In the linear and log
# models a few wild samples drag the mean of $\Lambda_n$ far off. Even the median rises too much, by a fifth over the whole range in the linear and sinh models, as it will if the wide $h_z$ flattens the denominator. And in the log model the predictions fall well short near $x = 2$.
#
# ### Table II
#
# The table compares three estimates of the conditional median by their "integrated empirical mean square error" (IEMSE) over $-2 \le x \le 2$. We read that as a mean over $x$, since an integral would be four times the printed values. "OLS" knows
# $\Lambda$ and $F$, and estimates only $\beta$. "Nonparametric" is a kernel-weighted median. First, at the paper's 100 replications:


# %%
def table_two(name):
    cells = load(name).table().set_index(["model", "estimator"])
    means = cells[cells.printed.notna()].drop(columns="summary")
    medians = cells[cells.summary == "median"].ours
    table = means.assign(median=medians).rename(columns={"ours": "mean"})
    return table.round(3).round({"z": 1})


table_two("horowitz-table-2-short")

# %% [markdown]
# And at 2,000. The verdict allows for the paper's own simulation error, which we infer from the spread of our replications.

# %%
pinned = table_two("horowitz-table-2")
assert len(pinned) == 9
pinned

# %%
cells = load("horowitz-table-2").table()
means = cells[cells.summary == "mean"].pivot(
    index="estimator", columns="model", values="ours"
)
means.loc[["OLS with intercept", "nonparametric, left sum", "horowitz, left sum"]]

# %% [markdown]
# Four cells agree and five differ.
#
# - **The linear and sinh models** agree for both estimators that matter. But for the new one that is weak evidence. In the linear model its mean error is over three times the printed one, and the verdict
#   stands only because a mean of 100 such errors is so uncertain. Our own run of 100 gave 0.083, against 0.221 from 2,000. The paper also chose its bandwidths by simulation, to make this very number small.
# - **The log model** differs for both, by a like factor. Its error is concentrated near $x = 2$, so it depends on the unstated rule of integration. After seeing this we tried a sum over the left ends of 20 steps. That
#   brings both near the printed 0.603 and 0.517 and hardly moves the other models, as the "left sum" rows show. It is a guess.
# - **OLS** differs everywhere, and we cannot explain it. In the linear model the answer is known: the variance of $b_n$ is about $1/100$ and the mean of $x^2$ is $4/3$, which gives our 0.013. Estimating an intercept too
#   does not close the gap.
#
# ### Why the estimator is fragile
#
# The true denominator is $-f[\Lambda(v) - z]$. In two corners of the region of integration, $\Lambda(v) - z$ is three standard deviations from the centre of $U$, and $f$ is 0.004. A hundred rows cannot
# tell that from zero. Where $G_{nz}$ crosses zero the integrand has a pole, and the result depends on how near a quadrature point happens to fall. Here is the worst of 20 samples. Its zero is not even
# in those corners, but where $f$ is about 0.2.

# %%
samples = np.random.default_rng(2).normal(size=(20, 2, 100))
pairs = [derivatives(x, x + e, 2.0, 3.25) for x, e in samples]
curves = np.array([integral(-(G_y / G_z) @ dz / 2) for G_y, G_z in pairs])
worst = np.abs(curves - (nodes + 2)).max(axis=1).argmax()
(G_y, G_z), (x, e) = pairs[worst], samples[worst]
assert G_z.max() > 0

pooled = integral(-(G_y * G_z) @ dz / (G_z**2 @ dz))
options = as_printed | {"bandwidth": (2.0, 3.25)}
library = transformation_model(x, x + e, **options | {"method": "pooled"})
assert np.allclose(library.transform(nodes), pooled)

fig, (left, right) = plt.subplots(1, 2)
mesh = left.pcolormesh(v, z, G_z.T, cmap="RdBu_r", vmin=-0.5, vmax=0.5)
left.contour(v, z, G_z.T, [0], colors="black", linewidths=1)
left.set(xlabel="v", ylabel="z", title="$G_{nz}$, and where it is zero")
fig.colorbar(mesh, ax=left)
right.plot(nodes, curves[worst], label="as printed")
right.plot(nodes, pooled, label="pooled")
right.plot(nodes, nodes + 2, "k:", label="truth")
right.set(xlabel="y", ylabel="Λ(y)")
right.legend()
plt.show()
print(*transformation_model(x, x + e, **options).notes, sep="\n")

# %% [markdown]
# The library warns of both symptoms. Over the 2,000 replications, here is how often each occurs, and the mean IEMSE with and without a decreasing stretch:

# %%
symptoms = cells[cells.summary.str.contains(":")]
symptoms.pivot(index="summary", columns="model", values="ours")

# %% [markdown]
# ## 7. Estimators that do not divide by noise
#
# **Pooled.** The identity $G_y = -\lambda G_z$ holds at every $z$. Solve it by least squares over $z$, and divide only once:
# $\lambda(v) = -\int w\,G_y G_z\,dz \big/ \int w\,G_z^2\,dz$. A $z$ where $G_z$ is near zero now gets no weight. That is the orange curve above. Noise in $G_{nz}$ inflates the denominator, so
# with a weak regressor it flattens $\Lambda$.
#
# **Rank**, the library's default, is due to Chen (2002). Go back to the contours. Row $i$ is as likely to exceed $y$ as row $j$ is to exceed $y_0$ exactly when $Z_i - Z_j = \Lambda(y) - \Lambda(y_0)$, and more likely when the difference is larger. So each term of
#
# $$\sum_{i \ne j} \big[1(Y_i \ge y) - 1(Y_j \ge y_0)\big]\,1(Z_i - Z_j \ge s)$$
#
# has a positive mean if its $Z_i - Z_j$ is above $\Lambda(y)$ and a negative one if below, and the sum is largest near $s = \Lambda(y)$. No derivative is estimated, and only the order of the $Y_i$ matters.

# %%
rank, shifts = transformation_model(Z, Y), np.linspace(-2, 2, 401)
y0, gaps = rank.settings["y0"], (Z[:, None] - Z).ravel()
for y in (-1, 0.5, 1.2):
    signs = (1.0 * (y <= Y)[:, None] - (y0 <= Y)) * (1 - np.eye(len(Y)))
    between = np.histogram(gaps, np.r_[shifts, 99], weights=signs.ravel())[0]
    criterion = between[::-1].cumsum()[::-1]
    (line,) = plt.plot(
        shifts, (criterion - criterion.max()) / len(gaps), label=f"y = {y}"
    )
    plt.axvline(rank.transform(y), color=line.get_color(), linestyle=":")
    assert abs(shifts[criterion.argmax()] - rank.transform(y)) < 0.06
plt.gca().set(xlabel="s", ylabel="criterion, less its maximum", ylim=(-0.05, 0.005))
plt.title("Chen's criterion; the library's estimates are dotted")
plt.legend()
plt.show()

# %% [markdown]
# The library makes three changes. It puts $Z$ on a lattice whose step shrinks like $n^{-1/3}$, so that all shifts come from one count of pairs by lag, in linear time. It counts ties in $Y$ half, for heaped data. And
# since few pairs differ by more than 1.5 standard deviations of $Z$, it adds up longer shifts from shorter ones. Without that, $\Lambda_n$ could never exceed the range of $Z$.
#
# Here are all the estimators in Table II's experiments. "Average" is the sample-average form of footnote 7, and "21 nodes" is the printed estimator on a coarser grid in $v$.

# %%
methods = [
    "horowitz",
    "horowitz, 21 nodes",
    "average",
    "pooled",
    "rank",
    "nonparametric",
]
errors = cells[cells.summary.isin(["mean", "median"])]
errors.pivot(index="estimator", columns=["summary", "model"], values="ours").sort_index(
    axis=1
).loc[methods]

# %% [markdown]
# The printed estimator's median error is respectable; its mean is set by the samples where it breaks. A coarser grid changes little on average, so finer quadrature is no cure. The sample average has the larger median error in two models of three, but its mean error is about the same. (The "much
# larger" mean square error of footnote 7 seems to be that of $\Lambda_n$, which this table does not measure.) Pooling removes the explosions. The rank estimator, with no bandwidth to choose, beats the local median in all three models.
#
# **The coefficients.** The paper takes $\beta$ from elsewhere. Whatever $\Lambda$ is, the rank of $Y$ tends to rise with the true index. So Cavanagh and Sherman (1998) choose $b$ to maximise $\sum_i \text{rank}(Y_i)\,\text{rank}(b'X_i)$.
# That converges at the root-$n$ rate, and takes no derivative in $X$, so all regressors but one may be discrete. The library smooths the second rank, which allows Newton's method and a sandwich standard error.
#
# ## 8. Larger samples
#
# The paper stops at $n = 100$, because of computing time. In the sinh model its estimator lost to the local median, and it could only say that a larger sample should turn that round. We shrink Table I's bandwidths at the rates of
# Assumption 9. The local median gets the best of four multiples of its own, shrunk like $n^{-1/5}$.

# %%
larger = load("horowitz-larger").table()
larger["estimator"] = larger.estimator.str.split(",").str[0]
best = larger.groupby(["summary", "model", "n", "estimator"]).ours.min().unstack()

fig, axes = plt.subplots(1, 3)
for ax, model in zip(axes, experiments, strict=True):
    for estimator in ("horowitz", "pooled", "rank", "nonparametric"):
        ax.loglog(best.loc["mean", model][estimator], "o-", ms=3, label=estimator)
    sizes = best.loc["mean", model].index
    ax.set(title=model, xlabel="n")
    ax.set_xticks(sizes, map(str, sizes), fontsize="small")
    ax.set_xticks([], minor=True)
axes[0].set_ylabel("mean IEMSE")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
plt.show()

print("The sinh model's IEMSE, times 1,000:")
sinh = (1000 * best.xs("sinh", level="model")).round(1)
sinh.unstack("summary").swaplevel(axis=1).sort_index(axis=1)

# %% [markdown]
# In the sinh model the printed estimator **draws level at about $n = 400$, and is clearly ahead by 1,600**. Its median error draws level by 200. The rank estimator is ahead from the start. In the other two models
# rare explosions keep the printed estimator's mean behind the local median's until somewhere past 1,600, though in a typical sample it wins from 400 on. Those means rest on a few samples, and have standard errors of up to 70%.
#
# ## 9. Confidence bands
#
# Section 3 wrote the error of $\Lambda_n$ as an average of terms $J_y$. Appendix B estimates each row's term, and the like terms $L_u$ for $F_n$ and $M_x$ for a quantile; their mean products are the covariances. $J_y$ contains $w'$, so this
# needs a smooth weight. The bootstrap needs no formula and serves every method. A **pointwise** band should hold the truth at one point in 95% of samples, and a **uniform** band along the whole curve.
#
# The designs are the paper's log model; "hazards", with a normal, a binary and a skewed regressor and extreme-value errors; and "heaped", with two regressors that explain a third of the variance, and $Y$ rounded to a twentieth of its median. First the default,
# from 400 samples with 199 resamples each. A share has a standard error of about 0.011.


# %%
def coverage(name, columns):
    cells = load(name).table()
    return cells.pivot_table("ours", ["of", "kind"], columns, sort=False)


default = coverage("horowitz-coverage", ["design", "n"])
bands = default[default.index.get_level_values("kind").isin(["pointwise", "uniform"])]
assert 0.90 <= bands.min(axis=None) <= bands.max(axis=None) <= 0.98
default

# %% [markdown]
# Every band covers between 0.93 and 0.98. A pointwise share is a mean over several points. The Box-Cox rows are for section 12: the interval for the power covers well, and the two tests are conservative, keeping a true hypothesis 96% to 99% of the time.
#
# The bands' form was settled on pilot samples, with other seeds. Plain normal bands for $\Lambda$ were too narrow beside $y_0$, where the estimate rests on a handful of rows, so the library adds a term for skewness there.
#
# Next the kernel estimators at their default bandwidths, from 100 samples with 99 resamples for the bootstrap, and 200 samples for Appendix B.

# %%
coverage("horowitz-kernel-coverage", ["bands", "method", "design", "n"])

# %% [markdown]
# The bootstrap covers for the printed estimator, but with bands two to three times as wide as the default's, since some resamples explode. Some uniform bands of the other two fall short. Appendix B's pointwise bands are too wide at these sizes: its terms divide
# by $G_{nz}$ and by its square, and describe a limit in which $h_z$ is small beside the weight's support. Its uniform band for $F$ is too narrow all the same. For inference, use the default.
#
# ## 10. Proportional hazards as a special case
#
# Let a duration have the hazard $h_0(y)\,e^{-\beta'x}$, and let $H_0$ be the integral of $h_0$. Then $\Pr(Y > y \mid x) = \exp[-H_0(y)\,e^{-\beta'x}]$. That is (2.1) with
#
# $$\Lambda = \log H_0, \qquad F(u) = 1 - \exp(-e^u).$$
#
# So the model of Cox (1972) is the transformation model with $F$ known, and the scale of $\beta$ set by $F$ instead of by $|\beta_1| = 1$. Unobserved heterogeneity in the hazard just adds an independent term to $U$. That breaks Cox's
# estimator, but not ours. We simulate both cases, with $\beta = (1, -0.5)$ and a bathtub-shaped hazard, and fit Cox's model by its partial likelihood.


# %%
def log_H0(y):
    return np.log((np.sqrt(y) + y**3) / 2)


def cox(X, Y):
    """The coefficients, and Breslow's estimate of log H0 at the sorted Y."""
    X = X[np.argsort(Y)]

    def at_risk(b):
        return np.exp(-X @ b)[::-1].cumsum()[::-1]

    b = optimize.minimize(lambda b: np.mean(X @ b + np.log(at_risk(b))), [0, 0]).x
    return b, np.log(np.cumsum(1 / at_risk(b)))


rng, n, grid = np.random.default_rng(3), 3000, np.geomspace(1e-14, 1e3, 20_000)
X = np.column_stack([rng.normal(size=n), rng.random(n) < 0.5])
extreme, frailty = np.log(rng.exponential(size=n)), 1.5 * rng.normal(size=n)
y, u, rows = np.linspace(0.05, 2, 100), np.linspace(-4, 2, 100), {}

fig, axes = plt.subplots(1, 3)
errors = {"proportional": extreme, "with heterogeneity": extreme + frailty}
for ax, (name, error) in zip(axes, errors.items(), strict=False):
    T = np.interp(X @ [1, -0.5] + error, log_H0(grid), grid)
    ours, (b, breslow) = transformation_model(X, T, y0=1), cox(X, T)
    baseline = np.interp(y, np.sort(T), breslow) - np.interp(1, np.sort(T), breslow)
    ax.plot(y, ours.transform(y), label="transformation model")
    ax.plot(y, baseline, label="Cox")
    ax.plot(y, log_H0(y), "k:", label="truth")
    ax.set(xlabel="y", ylabel="Λ(y)", title=name)
    axes[2].plot(u, ours.error_cdf(u), color=f"C{2 + len(rows)}", label=name)
    rows[name] = [*b, b[1] / b[0], ours.coef[1], ours.coef_se[1]]
    assert np.abs(ours.transform(y) - log_H0(y)).max() < 0.3
axes[2].plot(u, 1 - np.exp(-np.exp(u)), "k:", label="$1 - \\exp(-e^u)$")
axes[2].set(xlabel="u", ylabel="F(u)", ylim=(0, 1.25))
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower left", ncols=3)
axes[2].legend(loc="upper left")
plt.show()
pd.DataFrame(rows, ["Cox β₁", "Cox β₂", "Cox β₂ / β₁", "our β₂", "its s.e."]).T.round(2)

# %% [markdown]
# Without heterogeneity the two agree, and $F_n$ finds the extreme-value law without being told. With it, Cox's coefficients and baseline shrink, while our $\Lambda_n$ stays near the truth and $F_n$ spreads out. (This sample puts
# the ratio of the coefficients at $-0.7$ by either method, a little over two standard errors from the truth.) But we recover the baseline only
# because the true $\beta_1$ is 1 here. In general $e^{\Lambda}$ is an unknown power of $H_0$ (footnote 6), and only ratios of coefficients are identified.
#
# ## 11. Censored durations
#
# Durations are the paper's main use, yet it leaves censoring and hazards open (its section 4 and footnote 8). What follows is the library's answer, not the paper's. We see the shorter of the duration $T$ and a
# censoring time $C$, and whether the **event** happened. $C$ may depend on $X$, but given $X$ it must be independent of $T$. Each of our three steps needs a repair.
#
# **The coefficients** use only the pairs whose order is known: those in which the shorter spell ended in an event. Censoring hides both orders of a pair alike, so the row with the larger index is still the more likely to be seen to
# last longer (Khan and Tamer, 2007).
#
# **The transformation.** $T$ and $C$ are independent given $Z$ too, so the estimator of Kaplan and Meier (1958) gives $G(y \mid z)$ within a narrow cell of the index. At each node $y$, it splits the cell's rows into those above and below,
# and we scale both by the chance of not yet being censored. Chen compared each node with $y_0$, but now no rows may be under observation at both. So we place every cell of every node at $u = \Lambda(y) - z$, where by (2.1)
# its share below is $F(u)$, and choose all the values of $\Lambda$ at once to leave the fewest pairs in which a row "above" has a larger $u$ than a row "below". The same criterion serves when $x$ falls in clumps, and few pairs of rows differ by the shift that Chen needs.
#
# **The error distribution** is (2.9), except that a censored row takes its share of the observable rows with it, as in Kaplan and Meier's rule. Then (2.1) gives the **survival** curve and its **hazard**:
#
# $$S(y \mid x) = 1 - F[\Lambda(y) - \beta'x], \qquad h(y \mid x) = -\frac{\partial \log S}{\partial y} = \lambda(y)\,\frac{f}{1 - F}[\Lambda(y) - \beta'x].$$
#
# Survival converges at the root-$n$ rate; the hazard is a derivative, needs smoothing, and is slower. We censor the heterogeneous durations of section 10 at times that fall with $X_1$, so that the longest spells are cut soonest.

# %%
C = rng.exponential(2 * np.exp(-0.5 * X[:, 0]))
seen, event = np.minimum(T, C), T <= C
censored = transformation_model(X, seen, event=event, y0=1, n_resamples=199, rng=1)
ignored = transformation_model(X, seen, y0=1)

# The truth at x = 0: Cox's curve, averaged over the heterogeneity.
y, shifts = (
    np.linspace(0.05, 1.5, 100),
    1.5 * stats.norm.ppf((np.arange(500) + 0.5) / 500),
)
S_true = np.exp(-np.exp(log_H0(y)[:, None] - shifts)).mean(axis=1)
h_true = -np.gradient(np.log(S_true), y, edge_order=2)


def with_band(ax, y, band, label):
    (line,) = ax.plot(y, band.estimate, label=label)
    ax.fill_between(
        y, band.lower, band.upper, color=line.get_color(), alpha=0.2, linewidth=0
    )


fig, (left, right) = plt.subplots(1, 2)
with_band(left, y, censored.survival_band(y, [0, 0]), "with event=")
left.plot(y, ignored.survival(y, [0, 0]), label="censoring ignored")
left.plot(y, S_true, "k:", label="truth")
left.set(xlabel="y", ylabel="survival at x = 0")
left.legend()
with_band(right, y, censored.hazard_band(y, [0, 0]), "with event=")
right.plot(y, h_true, "k:")
right.set(xlabel="y", ylabel="hazard at x = 0")
plt.show()

assert np.abs(censored.survival(y, [0, 0]) - S_true).max() < 0.04
assert np.abs(ignored.survival(y, [0, 0]) - S_true).max() > 0.1
assert np.abs(np.log(censored.hazard(y, [0, 0]) / h_true)).mean() < 0.15
print(f"{1 - event.mean():.0%} of the spells are censored.")

# %% [markdown]
# The bands are pointwise, at 95%. Taking censored spells as ended makes survival far too low. Smoothing fills in the bottom of the bathtub a little, and the hazard's band does not allow for that.
#
# One sample proves little. Below are mean absolute errors over 60 samples, with about a fifth or a third of the spells censored at times that depend on $x$. "Frailty" multiplies each hazard by an unobserved exponential variable. Each $\Lambda$ is
# in units of its own $\beta_1$, which spares Cox's the shrinkage that we saw above.

# %%
versus = load("horowitz-cox").table()
versus = versus.pivot_table("ours", ["design", "n"], ["of", "model"], sort=False)
ratio = versus["survival", "ours"] / versus["survival", "Cox"]
assert ratio["proportional"].max() < 1.4
assert ratio["frailty"].max() < 1
assert ratio["frailty", 8000] < 0.4
versus

# %% [markdown]
# When hazards are proportional, Cox's model knows $F$, and not knowing it makes our errors 10% to 30% larger. With frailty, his errors in survival and $\Lambda$ hardly shrink as $n$ grows, while ours halve with each
# fourfold step. The ratio of his coefficients does no worse than ours. [The manual](../docs/transformation-model.md#coverage) gives the coverage of the bands under censoring.
#
# ### How long until a return to prison?
#
# Chung, Schmidt and Witte (1991) give the records of 1,445 people released from prison in North Carolina, each followed for 70 to 81 months. Most had not returned by then, so their spells are censored. Time served comes first, in logs, and
# sets the scale; a negative coefficient means an earlier return.

# %%
recid = mono.datasets.recid().assign(
    log_served=lambda d: np.log1p(d.tserved),
    log_priors=lambda d: np.log1p(d.priors),
    log_age=lambda d: np.log(d.age),
)
traits = ["log_served", "log_priors", "log_age", "alcohol", "drugs", "felon", "black"]
spells = transformation_model(
    traits, "durat", event="returned", data=recid, n_resamples=199, rng=1
)
assert not spells.notes
spells

# %% [markdown]
# As a check, we split the sample into thirds by the index. In each, the mean of the fitted survival curves should follow the Kaplan–Meier curve, which uses no model. On the right are the hazards of the middle person in the first and last thirds.

# %%
people, months = recid[traits].to_numpy(), np.arange(3, 70) + 0.5
thirds = np.array_split(np.argsort(people @ spells.coef, kind="stable"), 3)

fig, (left, right) = plt.subplots(1, 2)
hazards = {}
for name, third in {"high risk": 0, "low risk": 2, "middle": 1}.items():
    rows = recid.iloc[thirds[third]]
    observed = stats.CensoredData.right_censored(rows.durat, rows.returned == 0)
    kaplan_meier = stats.ecdf(observed).sf.evaluate(months)
    fitted = spells.survival(months[:, None], rows[traits]).mean(axis=1)
    assert np.abs(fitted - kaplan_meier).max() < 0.05
    left.plot(months, fitted, label=name)
    left.step(months, kaplan_meier, "k", where="mid", linewidth=0.7)
    if name != "middle":
        band = spells.hazard_band(months, rows[traits].iloc[len(rows) // 2])
        with_band(right, months, band, name)
        hazards[name] = pd.Series(band.estimate, months)
left.set(
    xlabel="months since release",
    ylabel="share not returned",
    title="Steps: Kaplan–Meier",
)
left.legend()
right.set(
    xlabel="months since release", ylabel="hazard of return, per month", ylim=(0, 0.05)
)
plt.show()

for curve in hazards.values():
    assert 3.5 < curve.idxmax() < 12
    assert curve[60.5] < curve.max() / 3
hazards = 100 * pd.DataFrame(hazards).loc[[6.5, 12.5, 24.5, 60.5]]
hazards["ratio"] = hazards["high risk"] / hazards["low risk"]
print("Hazards, in percent a month:")
hazards.rename_axis("month").round(2)

# %% [markdown]
# The fitted curves stay within five points of Kaplan and Meier's. Longer time served, more convictions, youth, and alcohol or drug problems go with an earlier return; these are associations, not effects.
# The hazard climbs over the first months, peaks within the first year, and by the fifth is under a third of its peak. It falls partly because those most prone to return have already done so, and the model cannot tell that from a true decline (footnote 6).
# The two hazards keep a ratio of roughly three to four, so Cox's model would serve here too.
#
# ## 12. Is the log right for wages?
#
# Card's (1995) sample has the hourly wages, in cents, of 3,010 young men in 1976. We use his usual regressors. Schooling comes first, so $\Lambda$ and the other coefficients are in *years of schooling*.
# Assumption 2 asks for a continuous first regressor, and none of these is. We rely on the index taking several hundred values.

# %%
card = mono.datasets.card().assign(exper2=lambda d: d.exper**2 / 100)
regressors = ["educ", "exper", "exper2", "black", "south", "smsa"]
wages = transformation_model(regressors, "wage", data=card, rng=1)
assert not wages.notes
wages

# %%
wages.plot()
plt.show()

# %% [markdown]
# The Box-Cox curves $(y^p - 1)/p$ run from the log at $p = 0$ to the wage itself at $p = 1$. `box_cox` finds the nearest one, and tests the distance from it by the bootstrap.

# %%
tests = {
    "log": wages.box_cox(0),
    "level": wages.box_cox(1),
    "any power": wages.box_cox(),
}
low, high = tests["log"].interval
assert -0.25 < low < 0 < high < 0.25
print(f"Best power {tests['log'].best_power:.2f}, 95% interval {low:.2f} to {high:.2f}")
pd.Series({name: test.pvalue for name, test in tests.items()}, name="p-value")

# %%
y = np.quantile(card.wage, np.linspace(0.01, 0.99, 300))
line = np.polyval(np.polyfit(np.log(y), wages.transform(y), 1), np.log(y))
departure = wages.transform(y) - line
plt.semilogx(y, departure)
plt.axhline(0, color="black", linewidth=1)
plt.xticks(
    [200, 300, 500, 700, 1000, 1400], ["200", "300", "500", "700", "1000", "1400"]
)
plt.xticks([], minor=True)
plt.gca().set(
    xlabel="wage", ylabel="years of schooling", title="Λ less the nearest log"
)
plt.show()
print(f"Λ rises by {np.ptp(line):.0f}; its typical departure is {departure.std():.1f}.")

ols = np.linalg.lstsq(card[regressors].assign(one=1), np.log(card.wage))[0][:-1]
assert np.all(np.abs(ols / ols[0] - wages.coef) <= wages.coef_se)
columns = {"ours": wages.coef, "s.e.": wages.coef_se, "OLS of the log": ols / ols[0]}
pd.DataFrame(columns, regressors).round(2)

# %% [markdown]
# **Very nearly.** The best power is zero to within 0.2, wages in levels are firmly rejected, and each coefficient is within a standard error of what least squares on the log gives.
#
# The log is not exact, though. Its own test is borderline, and the test of the whole family rejects. That is no contradiction: refitting the power removes the noisiest direction, overall curvature, and leaves a sharper test of what no power can mimic. Here $\Lambda$ is steeper than the log
# below about 300 cents, flatter from there to 600, and steeper again up to about 1,100. The departure is typically a third of a year of schooling, on a scale that spans 27. All this takes the model as given: an error whose spread changes with $X$ would bend $\Lambda$ too.
#
# ## 13. Misprints and open points
#
# | Where | Printed | Our reading |
# | --- | --- | --- |
# | Section 2a | two equations numbered (2.6) | the first is the (2.5) of the text |
# | Theorem 1 | $D(v, z)$ in $J_y$ | $D(v, Z)$, as in Appendix B |
# | Section 3 | $K_Z$ | its second derivative jumps at $\pm 1$, against Assumption 8; we keep it |
# | Section 3 | a flat $w$ "is not important in a finite sample" | Appendix B then has no $w'$ to use, so our asymptotic bands take a biweight $w$ |
# | Section 3 | the known-model median $\Lambda^{-1}(b_n'x)$ | the median of $U$, about 2, must be added |
# | Section 3 | no quadrature, and no $[u_0, u_1]$ | 200 by 32 points; a tenth of the rows observable |
# | Table II | "integrated" error; "OLS" | a mean over 80 values of $x$; the maximum likelihood estimator of the text |
# | Appendix B | $\lambda_n$ at the quantile | the slope of $\Lambda_n$ over one standard error each way |
