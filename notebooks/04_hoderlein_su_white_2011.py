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
# # Monotonicity in an unobservable
#
# Many models say that an outcome rises with one thing that we cannot see: wages with ability, output with productivity. If so, that thing
# can be recovered for every person, and with it the whole structural function. Hoderlein, Su and White (2011) show how, and how to test
# the assumption. One bootstrap draw took them two hours, so their studies are small.
#
# We derive the estimator and the test, check a version written by hand against the library, and rerun the simulations and both applications. Two
# findings go against the paper: in our rerun its simulated power at $n = 100$ comes mostly from smoothing bias, and its rejections for Engel curves do not reproduce. Equation
# numbers are the paper's. Long simulations are read from `results/`.
#
# > Hoderlein, S., L. Su and H. White (2011), "Specification testing for nonparametric structural models with monotonicity in
# > unobservables", working paper, Singapore Management University.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import linprog

import mono
from mono import structural_function, unobservable_monotonicity_test
from mono.replication import load

plt.style.use("notebook.mplstyle")
pd.set_option("display.precision", 3, "display.max_rows", 100, "display.width", 170)
pd.set_option("display.max_columns", 20)

# %% [markdown]
# ## 1. Recovering the unobservable
#
# The model is $Y = m(X, A)$, with $m(x, \cdot)$ strictly increasing and $A$ a scalar. The regressor $X$ may be endogenous, but we see a **control** $Z$
# that does not enter $m$, and given which $X$ and $A$ are independent. $Z$ can be a proxy for $A$, such as a test score, or the error of a first stage.
#
# Write $G(y \mid x, z)$ for the distribution function of $Y$ given $X$ and $Z$. Monotonicity, and then independence, give
#
# $$G\big(m(x, a) \mid x, z\big) = P(A \le a \mid X = x, Z = z) = P(A \le a \mid Z = z).$$
#
# The right side has no $x$ in it: **among people with the same $Z$, moving $x$ leaves everyone's rank unchanged.** $A$ has no units of its own, so we
# choose a **reference point** $x^*$ and let $A$ be the outcome there, $m(x^*, a) = a$. Equating the ranks at $x$ and at $x^*$ is Corollary 3.4:
#
# $$m(x, a) = G^{-1}\big(G(a \mid x^*, z) \mid x, z\big), \qquad A = G^{-1}\big(G(Y \mid X, z) \mid x^*, z\big) \qquad \text{for every } z. \tag{3.1, 3.2}$$
#
# In words: find the person's rank at their own $x$, and read off the outcome with that rank at $x^*$. Call the result $A_z$. Any $z$ will do, not only the
# person's own, and that surplus is what can be tested. Take $A = z + {}$a standard normal, $m(x^*, a) = a$, and two responses at another $x$: the monotone
# $2a$, and the folded $2|a|$. Both have a closed-form $G$.

# %%
z_grid = np.linspace(-1.645, 1.645, 30)
t = np.linspace(0, 1, 30)
uniform, beta = np.full(30, 1 / 30), t**2 * (1 - t) ** 2 / np.sum(t**2 * (1 - t) ** 2)
Phi = stats.norm.cdf
G = {
    "monotone: y = 2a": lambda y, z: Phi(y / 2 - z),
    "folded: y = 2|a|": lambda y, z: Phi(y / 2 - z) - Phi(-y / 2 - z),
}

fig, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True)
population_gaps = {}
for ax, (name, cdf) in zip(axes, G.items(), strict=True):
    for k, y in enumerate([1, 2, 4]):
        A_z = z_grid + stats.norm.ppf(cdf(y, z_grid))
        ax.plot(z_grid, A_z, color=f"C{k}", label=f"y = {y}")
        ax.plot(1.9, uniform @ A_z, "o", color=f"C{k}")
        ax.plot(2.1, beta @ A_z, "s", color=f"C{k}")
        population_gaps[name, y] = (uniform - beta) @ A_z
    ax.set(title=name, xlabel="z; then the uniform (●) and beta (■) averages")
axes[0].set_ylabel("$A_z$")
axes[0].legend()
plt.show()
assert abs(population_gaps["monotone: y = 2a", 1]) < 1e-9
assert population_gaps["folded: y = 2|a|", 1] < -0.1

# %% [markdown]
# On the left every $z$ gives the same answer. On the right a given $y$ comes from two values of $A$, and $z$ shifts the weight between them, so $A_z$ moves.
# The paper averages $A_z$ under two distributions $H_1$ and $H_2$, a uniform and a beta(3, 3) over the middle 90% of $Z$, and compares the averages.
# They part, but by much less than the curves move. Both weights are symmetric about the same point, so their difference sees only how $A_z$ **bends** in $z$.
#
# ### What the test cannot see
#
# Theorem 3.3 says exactly when (3.1) holds: when $P\big(m(x, A) \le m(x, a) \mid Z = z\big)$ is the same for every $x$. Monotonicity is enough for that, but not
# necessary. The models that meet the condition without being monotone are the **implicit null** of Section 3.2. A shuffle of $A$ that keeps its law given $Z$ always passes the test, since
# it generates the same data as a monotone model. If it is the same at every $x$ it is in the implicit null; if not, (3.1) gives the wrong $m$ and no test can tell. Here is such a shuffle, of the kind the paper gives: it reverses the upper half of a uniform $A$.

# %%
a = (np.arange(10_000) + 0.5) / 10_000
shuffled = np.where(a < 0.5, a, 1.5 - a)
print("monotone in a:", bool(np.all(np.diff(shuffled) > 0)))
print("same distribution as a:", np.allclose(np.sort(shuffled), a))

# %% [markdown]
# The paper regards such cases as rare. Two neighbours of them are not. If $Z$ is unrelated to the unobservables, $G$ does not depend on $z$, and **every** model passes,
# however many unobservables it has. And if $A_z$ is linear in $z$, as when a normal $A$ changes the sign of its effect, symmetric weights agree exactly. A rejection, on the other hand, may mean that
# $X$ and $A$ are not independent given $Z$ (Section 4.3).
#
# ## 2. The estimators
#
# Both $G$ and its inverse are estimated by local linear regression on $U = (X, Z)$ with a Gaussian kernel. The **first stage** is least squares on $1\{Y_k \le y\}$, so it is a weighted sum
# with **weights** $l_k(u)$:
#
# $$\hat G(y \mid u) = \sum_k l_k(u)\, 1\{Y_k \le y\}. \tag{5.2}$$
#
# The **second stage** $\hat G^{-1}(\tau \mid u)$ is the intercept of a kernel-weighted quantile regression (5.4), a linear programme. We write both by hand, on a sample from the paper's DGP 1.


# %%
def paper_sample(rng, n):
    z, a_noise, x_noise = rng.standard_normal((3, n))
    a, x = 0.5 * z + a_noise, 0.25 + z - 0.25 * z**2 + x_noise
    return x, (0.5 + 0.1 * x**2) * a, z, (0.5 + 0.1 * x_star**2) * a


n, x_star = 100, 0.116
X, Y, Z, A = paper_sample(np.random.default_rng(1), n)
U = np.column_stack([X, Z])
b = 1.06 * U.std(axis=0, ddof=1) * n ** (-1 / 6)
nodes = np.linspace(*np.quantile(Z, [0.05, 0.95], method="hazen"), 30)


def window(x, z):
    offsets = (U - [x, z]) / b
    return np.column_stack([np.ones(n), offsets]), np.exp(-np.sum(offsets**2, 1) / 2)


def G_hat(y, x, z):
    design, kernel = window(x, z)
    weights = np.linalg.solve(design.T * kernel @ design, design.T * kernel)[0]
    return np.clip(weights @ (y >= Y), 0.01, 0.99)


def G_inverse(tau, x, z):
    design, kernel = window(x, z)
    # The dual programme, whose multipliers are the coefficients.
    bounds = np.outer(kernel, [tau - 1, tau])
    dual = linprog(-Y, A_eq=design.T, b_eq=np.zeros(3), bounds=bounds)
    return -dual.eqlin.marginals[0]


# %% [markdown]
# Averaging (3.1) and (3.2) over 30 **nodes** $z$ gives $\hat m_H$ and $\hat A_H$. The paper does not say where the nodes lie or what to do when $\hat G$ leaves $[0, 1]$, which
# local linear weights allow. We space the nodes equally and clip to $[0.01, 0.99]$. `detrend=False` asks the library for the printed procedure; section 9 has its defaults.

# %%
m_by_hand = beta @ [G_inverse(G_hat(0.5, x_star, z), 1.5, z) for z in nodes]
A_by_hand = beta @ [G_inverse(G_hat(Y[0], X[0], z), x_star, z) for z in nodes]
fit = structural_function(X, Y, Z, x_star=x_star, detrend=False)
print(f"m(1.5, 0.5): by hand {m_by_hand:.6f}, library {fit(1.5, 0.5):.6f}")
print(f"A of row 0:  by hand {A_by_hand:.6f}, library {fit.unobservable[0]:.6f}")
assert np.allclose(
    [m_by_hand, A_by_hand], [fit(1.5, 0.5), fit.unobservable[0]], atol=1e-8
)

# %% [markdown]
# The average over $z$ matters for more than stability. Each $A_z$ rests on a window in both $x$ and $z$, but together the windows cover all of $z$. So the error shrinks like $(nb)^{-1/2}$, as if
# $Z$ were not there. To first order each stage adds an error in the level $\tau_z = G(a \mid x^*, z)$, one made at $x^*$ and one at $x$, and each is divided by the density $g$ of $Y$ at the answer. With $h$ the density of $H$, Theorem 5.1 gives $nb$ times
# the variance as
#
# $$\kappa \int \frac{\tau_z (1 - \tau_z)\, h(z)^2}{g(m \mid x, z)^2} \Big[\frac{1}{g(x^*, z)} + \frac{1}{g(x, z)}\Big] dz, \tag{5.7}$$
#
# where $\kappa$ depends on the kernel and $g(x, z)$ is the density of $U$. It is large where an $x$ and a $z$ seldom occur together. A third estimator, $\tilde A_H$, solves $\hat m_H(X, a) = Y$ for $a$; a row beyond its reach gets the 1% or 99% quantile fitted at $x^*$, averaged over the nodes.

# %%
X4, Y4, Z4, A4 = paper_sample(np.random.default_rng(2), 400)
fit = structural_function(X4, Y4, Z4, x_star=x_star, detrend=False)
grid = np.linspace(-1.5, 1.5, 25)

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6))
for k, level in enumerate([-0.5, 0.5]):
    truth = (0.5 + 0.1 * grid**2) * level / (0.5 + 0.1 * x_star**2)
    left.fill_between(grid, *fit.interval(grid, level, method="asymptotic"), alpha=0.2)
    left.plot(grid, fit(grid, level), color=f"C{k}", label=f"a = {level}")
    left.plot(grid, truth, "k:", label="truth" if k else None)
left.set(xlabel="x", ylabel="m(x, a), with 95% intervals")
left.legend(loc="center")
right.plot(A4, fit.unobservable, ".", ms=3, label=r"$\hat A_H$")
right.plot(A4, fit.unobservable_by_inversion, ".", ms=3, label=r"$\tilde A_H$")
right.axline((0, 0), slope=1, color="black", lw=1)
right.set(xlabel="true A", ylabel="estimate")
right.legend()
plt.show()
assert np.corrcoef(A4, fit.unobservable)[0, 1] > 0.9

# %% [markdown]
# ## 3. The statistic
#
# Let $D_i = \hat A_{1,i} - \hat A_{2,i}$ be row $i$'s **gap**, and let $\pi_i$ drop the rows in the outer 1.25% tails of $X$ or $Y$. The **distance** is
#
# $$\hat J_n = b^{d_X} \sum_i \pi_i D_i^2. \tag{4.1}$$
#
# Under the null a gap is estimation error alone, of order $(n b^{d_X})^{-1/2}$, which explains the factor. Expanding the two stages as above makes it a sum over rows, $D_i \approx \sum_k M_{ik}$, with the **influence**
#
# $$M_{ik} = \sum_z \frac{\Delta_z}{\hat g_{iz}} \Big[ l_k(X_i, z) \big(1\{Y_k \le Y_i\} - \hat G(Y_i \mid U_k)\big) + l_k(x^*, z) \big(\hat\tau_{iz} - 1\{Y_k \le \hat G^{-1}(\hat\tau_{iz} \mid U_k)\}\big) \Big].$$
#
# Here $\Delta$ is the difference of the two weights, $\hat\tau_{iz} = \hat G(Y_i \mid X_i, z)$, and $\hat g_{iz}$ is the density of $Y$ at $(x^*, z)$, taken at $A_z$. The columns of $M$ are independent with mean zero.
# In $\sum_i (\sum_k M_{ik})^2$ the squares make a **bias** $\|M\|^2$, and the cross products a degenerate U-statistic with **variance** $2\|M'M\|^2$, in Frobenius norms over the rows kept. The powers of $b$ cancel in
#
# $$T_n = \frac{\sum_i \pi_i D_i^2 - \|M\|^2}{\sqrt 2\, \|M'M\|}. \tag{6.2}$$
#
# Theorem 6.1 says that $T_n$ tends to a standard normal. But the second stage is at $x^*$ for everyone, so all the gaps share its error, and their sum of squares behaves like a few $\chi^2$ terms and not like many. $T_n$ is skewed,
# and usually negative.
#
# The paper never defines $\hat g$. We use $\sum_k l_k(x^*, z)\,\phi_h(Y_k - y)$ with $h = 1.5\, S_Y n^{-1/5}$, and no
# less than $0.05 / S_Y$, where $S_Y$ is the standard deviation, capped at 1.5 interquartile ranges. **That choice was made after seeing results**; section 6 shows how much it matters.
#
# ### The bootstrap
#
# Section 6.2 builds samples in which the null is true. Draw $Z^*$ from a kernel estimate of its density. Given $Z^*$, draw $X^*$ and $A^*$ **separately**, each from the rows with a nearby $Z$, and add a little noise; that imposes the independence.
# Then set $Y^* = \hat m(X^*, A^*)$, which imposes one unobservable. The library adds no noise to a discrete regressor. Our sample has long tails, and the result says so.

# %%
with warnings.catch_warnings(action="ignore", category=mono.MonoWarning):
    result = unobservable_monotonicity_test(
        X, Y, Z, x_star=x_star, detrend=False, rng=1
    )
print(result)

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6))
result.plot(left)
values = np.linspace(-3, 4, 200)
draws = result.null_distribution
right.hist(draws.clip(max=4), np.linspace(-3, 4, 29), density=True, label="bootstrap")
right.plot(values, stats.norm.pdf(values), label="normal limit")
right.axvline(result.statistic, color="black", label="$T_n$")
right.set(xlabel="statistic (values above 4 shown at 4)", ylabel="density")
right.legend()
plt.show()
assert np.median(draws) < 0 < stats.skew(draws)

# %% [markdown]
# ## 4. From two hours to under a second
#
# As printed, one draw at $n = 1200$ needs $30n$ quantile regressions for the gaps, $30n$ for $Y^*$, and $30n^2$ for the indicators in $M$. Four observations remove most of them.
#
# 1. **The first stage is matrix products.** The kernel is a part in $x$ times a part in $z$, so each sum over $k$, for all rows and nodes, is an $n \times n$ matrix times an $n \times 30$ one.
# 2. **The second stage is at $x^*$ for every row.** Only $\tau$ differs. A quantile regression passes through three rows, and stays optimal over an interval of $\tau$. At its end one pivot of the
#    simplex exchanges a row. About $2n$ pivots give the whole **quantile process** at a node, and every row looks its answer up.
# 3. **An indicator is a threshold.** $1\{Y_k \le \hat G^{-1}(\tau \mid U_k)\}$ switches on at some level $t_k$, which a short walk along the process at $U_k$ finds. This is the one shortcut that
#    can change a number: where fitted quantiles cross, the indicator switches more than once, and we keep one switch.
# 4. **Neighbouring fits share rows.** For $Y^*$, each regression starts from the solution at the previous node, and needs a few pivots. With enough rows, the library guesses them in single precision, among the few dozen
#    heavy rows near the fit. One pass over all rows then proves the guess optimal, or hands it to the exact simplex.
#
# The process is a step function, and the library's steps are exact. A weight on a single node lets us see them through $\hat m$.

# %%
one_node = structural_function(
    X, Y, Z, x_star=x_star, weight=np.eye(30)[15], detrend=False
)
levels, checked = np.linspace(-1, 1, 400), np.linspace(-0.9, 0.9, 10)
exact = [G_inverse(G_hat(a, x_star, nodes[15]), 1.0, nodes[15]) for a in checked]
plt.figure(figsize=(6, 3.2))
plt.step(levels, one_node(1.0, levels), label="library")
plt.plot(checked, exact, "o", label="one linear programme each")
plt.gca().set(xlabel="a", ylabel="estimate of m(1, a) from one node")
plt.legend()
plt.show()
assert np.allclose(one_node(1.0, checked), exact, atol=1e-8)

# %% [markdown]
# The [performance page](../docs/performance.md) has the timings.
#
# ## 5. Table 1 and Figure 1
#
# DGP 1 is $Y = (0.5 + 0.1X^2)A$, and DGP 2 is $Y = (X + 1)\,\Phi\big((X + 1)A/4\big)$. Table 1 summarises 250 replications of the mean absolute error (MAD) and the root mean squared error of $\hat m_H$, over a $15 \times 15$ grid. A
# cell **agrees** if it is within two combined standard errors of the paper's, is **close** within three, and otherwise **differs**.


# %%
def beside(study, rows, columns):
    table = load(study).table().dropna(subset="printed")
    table["printed / ours (se)"] = [
        f"{r.printed:.3f} / {r.ours:.3f} ({r.se:.3f}) {r.verdict}"
        for r in table.itertuples()
    ]
    return table.pivot_table(
        "printed / ours (se)", rows, columns, aggfunc="first", sort=False
    )


print(load("hsw-table-1").verdicts())
beside("hsw-table-1", ["dgp", "n", "weight", "measure"], "summary")

# %% [markdown]
# DGP 2 reproduces, but for one mean RMSE. That cell (0.174) and its twin in DGP 1 (0.239) repeat the number in the next row and lie well below their own medians, so they look like misprints. In DGP 1 our
# mean errors are a tenth to a fifth **smaller** than the paper's. The first half of the next table tries a reading **chosen after seeing that**: a grid for $a$ between its 5% and 95% quantiles, where the text says 10% and 90%.
# It fits, apart from the misprint, but we cannot confirm it.

# %%
beside("hsw-table-1-readings", ["reading", "dgp", "n", "weight"], "measure")

# %% [markdown]
# The second half is not a reading but a remedy. DGP 2's error hardly falls with $n$, because it is bias. There $Y$ changes across one bandwidth by more than it varies at a point. The quantile regression follows that slope,
# but $\hat G$ mixes the distributions across the window, comes out too flat, and pulls every rank towards one half. If $Y$ is monotone in $A$ then so is $Y - f(X)$, for any $f$. So `detrend=True` first takes out a rough trend in $x$,
# which halves the error at $n = 400$. The library warns when $\hat G$ is that flat.
#
# Figure 1 plots the two estimates against each other, each averaged over the replications, at the 225 grid points. As in the paper, they are further apart in DGP 1.

# %%
means = (
    load("hsw-figure-1").table().pivot_table("ours", ["dgp", "n", "point"], "weight")
)
fig, axes = plt.subplots(1, 4, figsize=(11, 3))
for ax, ((dgp, size), panel) in zip(axes, means.groupby(["dgp", "n"]), strict=True):
    ax.axline((0, 0), slope=1, color="black", lw=1)
    ax.plot(panel["uniform"], panel["beta"], ".", ms=3)
    ax.set(title=f"DGP {dgp}, n = {size}", xlabel=r"$\hat m$, uniform weight")
axes[0].set_ylabel(r"$\hat m$, beta weight")
plt.show()
apart = (means["uniform"] - means["beta"]).abs().groupby("dgp").mean()
assert apart[1] > apart[2]

# %% [markdown]
# The paper does not simulate intervals. Here is the coverage of the library's for the printed estimator, at a nominal 95%, averaged over four points and 100 samples; the bootstrap has 39 draws. `warned` is the share of fits that came with a warning.

# %%
coverage = load("hsw-coverage").table()
coverage.pivot_table("ours", ["dgp", "detrend", "n"], "measure").round(2)

# %% [markdown]
# In DGP 1 the bootstrap, which is the default, covers as it should, and the asymptotic interval is too wide. Neither allows for bias. In DGP 2, where the fit warns, the bootstrap fails at both sizes and the asymptotic interval at $n = 400$. Detrending helps there but does not cure it, and the
# warning is gone: at $n = 400$ the bootstrap covers 69% of the time. DGP 2's spread also changes fast with $x$, which no trend removes.
#
# ## 6. Table 2
#
# DGP 3 adds $2\delta X / (0.1 + e^{A^2/2})$ to DGP 1, and DGP 4 adds $-0.5\,\delta A / (1 + X^2)$ to DGP 2. So $\delta = 0$ gives the size, and $\delta = 1$ the power. The **warp-speed** method takes one bootstrap draw in each of 500 replications, and
# pools the draws for a critical value. The full bootstrap takes 100 draws in each of 250.

# %%
print(load("hsw-table-2-warp").verdicts())
beside("hsw-table-2-warp", ["dgp", "n", "delta"], "level")

# %%
print(load("hsw-table-2-full").verdicts())
beside("hsw-table-2-full", ["dgp", "n", "delta"], "level")

# %% [markdown]
# The broad picture reproduces: power at 5% of a third to a half or more, rising with $n$. Two things do not. The paper finds DGP 4's size well below the level, and we find it near twice the level. And our power is
# lower at 1% in every design, and in the full bootstrap of DGP 4 at every level. The next study shows that such differences are well within what the undefined density can cause.
#
# ### How much the density matters
#
# These are rejection rates at 5%, by warp speed with 300 replications at $n = 100$, from the same samples. The variants are a third of the bandwidth in $y$, a floor 50 times lower, no density estimate at all,
# and $\hat J_n$ bootstrapped as it is. Standard errors are 0.01 to 0.09.

# %%
density = load("hsw-density").table()
density.pivot_table("ours", "density", ["dgp", "delta"], sort=False).round(2)

# %% [markdown]
# The undefined estimate decides the result. With a narrower kernel the size in DGP 4 is 0.32; with a constant, the size is right and the power is 0.10 to 0.15; without standardising, true nulls are rejected 20% and 74% of the time. Only the floor makes no
# difference here. Agreement with Table 2 therefore says little about which estimate the authors used.
#
# ### What the test responds to
#
# The term that makes DGP 3 non-monotone also makes it steep in $x$, and we saw that steepness biases $\hat A$. To separate the two, we give DGP 3 a **monotone twin**, with $A$ held at one in the added term. We also run each design with the
# trend taken out, which changes neither the null nor the alternative. Again $n = 100$, with 300 replications.

# %%
trend = load("hsw-trend").table()
rates = trend.pivot_table("ours", "design", "detrend", sort=False)
assert rates.loc["DGP 3's monotone twin", False] > 0.2 > rates[True].max()
trend.pivot_table(["ours", "se"], "design", "detrend", sort=False).round(2)

# %% [markdown]
# The twin satisfies the null, and is rejected as often as DGP 3. With the trend removed, the rejections of both fall to the level, and so do most of DGP 4's. **At this sample size, and with our density estimate, Table 2's power is mostly smoothing bias.** The test is consistent whenever the two averages differ,
# and section 9 has a design in which its power is real. But its rejection on steep data means little, and the library warns of such data.
#
# ## 7. Engel curves
#
# Does one taste drive a household's budget shares? $X$ is log total spending and whether there are children. Spending is endogenous, so the control is its rank given wages and children, $Z = F(X_1 \mid S, X_2)$, by local quadratic regression (8.3).
# The bundled data are the paper's 1,655 households, and transport is motoring, fares and fuel.

# %%
engel_table = load("hsw-engel").table()
columns = ["variable", "quantity", "printed", "ours", "se", "verdict"]
engel_table.dropna(subset="printed")[columns].set_index(columns[:2])

# %% [markdown]
# All eight means agree. None of the four rejections does: our statistics are negative, and our p-values from 200 draws are above one half. (The paper's first three are "at most 0.005".) Here is the statistic for food, live, and a picture of the
# difficulty.

# %%
engel = mono.datasets.engel95()
engel["z"] = mono.control_variable(
    "logexp", "logwages", covariates="nkids", bandwidth="paper", data=engel
)
with warnings.catch_warnings(action="ignore", category=mono.MonoWarning):
    food = unobservable_monotonicity_test(
        ["logexp", "nkids"], "food", "z", bandwidth="paper", method="normal", data=engel
    )
print(f"J = {food.distance:.3f}, bias = {food.bias:.3f}, T = {food.statistic:.3f}")
stored = engel_table.query("variable == 'food' and quantity == 'T'")["ours"]
assert np.isclose(food.statistic, stored.item())

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), sharex=True)
left.plot(engel["logexp"], engel["z"], ".", ms=2)
left.set(xlabel="log total spending", ylabel="control z")
gaps = food.estimates[:, 0] - food.estimates[:, 1]
right.plot(engel["logexp"][food.used], gaps[food.used], ".", ms=2)
right.set(xlabel="log total spending", ylabel="gap between the estimates of A")
plt.show()

# %% [markdown]
# The method needs every $z$ at every $x$, and here two corners are nearly empty: few low spenders have a high rank. The first stage extrapolates into them, and the estimated bias comes out twice the distance that it is meant to centre. We tried three things, all **after seeing
# the result**. First, trimming the outer 10% of spending and of the share, and bootstrapping $\hat J_n$ without standardising it:

# %%
pvalues = engel_table[engel_table["quantity"].str.startswith("p-value")]
pvalues.pivot_table("ours", "variable", "quantity", sort=False)

# %% [markdown]
# One of the sixteen p-values is below 0.05, and none is near the paper's. Second, other first stages and other treatments of the discrete regressor. We match it exactly; "smoothed" puts it in the kernel like any other. These are the statistics, to be set against the printed 1.29, 0.73, 1.59 and 1.15:

# %%
load("hsw-engel-readings").table().pivot_table("ours", "reading", "good", sort=False)

# %% [markdown]
# Every one is negative, so neither choice explains the difference.
#
# Third, could the test reject on data like these at all? We simulate 1,655 households from linear fits to the real ones, with their wages, children and distribution of errors, and estimate the control each time. In the alternative, the richer half's food share follows a second taste that is
# U-shaped in the control. The **link** between taste and control is the correlation found in the data, or a strong 0.7. These are rejection rates at 5% by warp speed, from only 60 replications of the null and 20 of each alternative.

# %%
engel_like = load("hsw-engel-like").table()
engel_like.pivot_table(["ours", "se"], "design", "statistic", sort=False).round(2)

# %% [markdown]
# The estimates are rough, but two things show. On such data $T_n$ seldom rejects, whether the null is true or not, so our large p-values are little evidence for one taste. And the unstandardised $\hat J_n$ rejects
# a true null 43% of the time, so its one small p-value above means nothing. We cannot say how the paper got its rejections; a different density estimate is one candidate. As we read the method, these data cannot settle the question.
#
# ## 8. Wages
#
# Is one ability behind wages? $Y$ is the log wage, $X$ is schooling and race, and $Z$ is the 1980 test score, adjusted for year of birth and standardised. The authors could only run thirds of Neal and Johnson's (1996) samples of women and men. We run the thirds and the wholes, each with 200 draws.
# Our schooling comes from another file, which costs two women, and the paper does not give its row order or say whether wages are in logs. So our thirds need not be theirs, and the verdicts compare like with nearly like.

# %%
wages = load("hsw-wages").table().set_index(["sex", "sample", "quantity"])
wages[["printed", "ours", "se", "verdict"]].astype(object).where(wages.notna(), "")

# %% [markdown]
# As in the paper, no third rejects, and neither does a whole sample. The numbers are far apart all the same. The printed statistics run from 9 to 250 with p-values above one half, so their bootstrap law was nowhere near the normal; ours are all
# negative, and we have no explanation for the difference. Given the power seen above, this is weak evidence for one ability.
#
# The paper also reports Huang and White's (2010) test of conditional independence. That is another paper's method, and we do not reproduce it.
#
# Neal and Johnson's data must be downloaded, so the live example uses the bundled sample of Card (1995), with IQ as the control, and the defaults of section 9. To keep it quick, the test takes every fifth man and 99 draws.

# %%
card = mono.datasets.card().dropna(subset="IQ")
card = card.assign(log_wage=np.log(card["wage"]))
unobservable_monotonicity_test(
    "educ", "log_wage", "IQ", data=card.iloc[::5], n_resamples=99, rng=1
)

# %%
fit = structural_function("educ", "log_wage", "IQ", x_star=12, data=card)
typical = np.median(fit.unobservable)
low, high = fit.interval(16, typical, method="asymptotic") - typical
gain = fit(16, typical) - typical
print(f"16 years against 12, at median ability: {gain:.2f} ({low:.2f} to {high:.2f})")
fit.plot()
plt.show()

# %% [markdown]
# The test does not reject, which at this size is weak support. Taking the model as given, four more years of schooling raise the wage at median ability by about 8%. The curves hold IQ fixed but not experience, which in this young
# sample falls as schooling rises, so this is less than the usual return to schooling.
#
# ## 9. A safer default
#
# If $Y$ is monotone in $A$, so is $T(Y, X)$ for any $T$ that increases in $Y$. By default the library **flattens** $Y$: it takes normal scores, and removes a spline location and scale in $x$. Little is then left
# for a window to blur, and only the ranks of $Y$ enter the test. The test also swaps the paper's one contrast for two, the **slope** and the **bend** of $A_z$ in $z$, with each node weighted by its precision, and bootstraps the larger $T_n$.
# The slope sees what symmetric weights cannot. Here $A$ changes the sign of its effect at $x = 0.3$:

# %%
z, x_noise, a_noise = np.random.default_rng(3).standard_normal((3, 300))
x, a = 0.6 * z + 0.8 * x_noise, 0.5 * z + a_noise
y = x / 2 + np.where(x > 0.3, -a, a)
reversal = unobservable_monotonicity_test(x, y, z, n_resamples=39, rng=1)
print(f"p = {reversal.pvalue:.3f}, from the contrast {reversal.location['weights']}")
skewed = unobservable_monotonicity_test(x, np.exp(3 * y), z, n_resamples=39, rng=1)
assert reversal.statistic == skewed.statistic
assert reversal.pvalue <= 0.05

# %% [markdown]
# As section 6 showed, power counts only beside a monotone twin. These are rejection rates at 5% for that reversal and for a second unobservable. Each twin has its alternative's distribution of $X$ and $Y$.

# %%
twins = load("hsw-twins").table()
rows = ["design", "procedure", "n"]
twins.pivot_table(["ours", "se"], rows, "measure", sort=False).round(2)

# %% [markdown]
# The default has far more power than the printed test, which cannot see the reversal at all. At $n = 1000$ it rejects the twins, which change abruptly in $x$, somewhat too often. The [manual](../docs/unobservables.md#calibration) has the size on steep, skewed and other designs, and with two or three controls, which `z` may hold.
# This is the coverage study of section 5 again, with $Y$ flattened:

# %%
flattened = load("hsw-default-coverage").table()
flattened.pivot_table("ours", ["dgp", "n"], "measure").round(2)

# %% [markdown]
# From only 30 samples, the bootstrap covers in both designs. In DGP 2 the asymptotic interval covers about 70% of the time, so keep the default.
#
# ## 10. Misprints and open points
#
# | Where | Printed | Our reading |
# | --- | --- | --- |
# | $\hat\sigma^2$ | $h^{d_X}$ | $b^{2d_X}$ |
# | $\eta_1$, $\eta_2$ | no matrix inverse | with the inverse, as in the weights $l_k$ |
# | The statistic | $\hat g$ is not defined | the kernel estimate of section 3, chosen after seeing results |
# | The estimators | no nodes, and no rule for a level outside $[0, 1]$ | equal spacing; levels clipped to $[0.01, 0.99]$ |
# | Table 1 | mean RMSEs of 0.239 and 0.174 | they repeat the next row's numbers; we compare with them as printed |
# | Footnote 10 | 1,665 households | 1,655 |
#
# ## What to take away
#
# - If $Y$ is monotone in one unobservable and a control is at hand, `structural_function` recovers both the function and the unobservable.
# - The test compares averages over the control. It needs a control that is strongly related to the unobservable, and whose values all occur at every $x$. Not rejecting is weak evidence.
# - On steep or skewed data the printed procedure is biased, and rejects true models. The defaults flatten $Y$ first.
