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
# # Testing for stochastic monotonicity
#
# Children of richer parents earn more on average. Is every part of their income
# distribution higher too, so that more parental income never raises the chance of
# ending up poor? Lee, Linton and Whang (2009) gave the first test of such a claim, and
# found no evidence against it in American data.
#
# This notebook derives their statistic and its critical values, turns the printed sums
# into a fast algorithm, and reproduces Table I and the application. It then explains
# the library's default, which needs no bandwidth. Equation numbers are the article's.
# Whatever takes seconds is computed here. Longer simulations are read from `results/`,
# which `python -m mono reproduce` rewrites.
#
# > Lee, S., O. Linton and Y.-J. Whang (2009), "Testing for stochastic monotonicity",
# > *Econometrica* 77, 585–602.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import quad

import mono
from mono import stochastic_monotonicity_test
from mono.replication import load
from mono.stochastic import curvature, limit_law

plt.style.use("notebook.mplstyle")
pd.set_option("display.precision", 3, "display.max_rows", 100, "display.width", 120)


def shown(table):
    """Three decimals, with a blank where there is no value."""
    return table.map(lambda value: f"{value:.3f}", na_action="ignore").fillna("")


# %% [markdown]
# ## 1. The hypothesis
#
# Write $F(y \mid x)$ for the chance that $Y \le y$ given $X = x$. $Y$ is
# **stochastically increasing** in $X$ if that chance never rises with $x$:
#
# $$H_0:\quad F(y \mid x) \le F(y \mid x') \quad\text{for all } y \text{ and all } x \ge x'. \tag{1}$$
#
# Equivalently, no conditional quantile ever falls. That is more than a rising mean. On
# the right below the mean rises, but the spread grows so fast that the low quantiles
# fall.

# %%
xs, taus = np.linspace(0, 1, 50), np.array([0.1, 0.25, 0.5, 0.75, 0.9])
spreads = {"(1) holds": 0.2 + 0.1 * xs, "(1) fails": 0.1 + 0.8 * xs}

fig, axes = plt.subplots(1, 2, sharey=True)
for ax, (title, spread) in zip(axes, spreads.items(), strict=True):
    quantiles = 0.4 * xs[:, None] + np.outer(spread, stats.norm.ppf(taus))
    assert np.all(np.diff(quantiles, axis=0) > 0) == (title == "(1) holds")
    ax.plot(xs, quantiles, label=[f"τ = {tau}" for tau in taus])
    ax.set(title=title, xlabel="x")
axes[0].set_ylabel("τ-quantile of Y given x")
axes[0].legend(ncols=2)
plt.show()

# %% [markdown]
# ## 2. The statistic
#
# Fix a **level** $y$ and take two observations with $X_i > X_j$. Under (1), $i$ is no
# more likely than $j$ to fall below the level, so given the $X$'s
#
# $$[1(Y_i \le y) - 1(Y_j \le y)]\,\operatorname{sgn}(X_i - X_j)$$
#
# has a mean of at most zero. Averaging over all pairs gives Kendall's tau between $X$
# and $1(Y \le y)$. But a fall in one place could hide behind a rise elsewhere, so we
# average only within a **window** of half-width $h$ around a **centre** $x$, with
# weights $K_i = K((X_i - x)/h)/h$ from the Epanechnikov kernel $K$:
#
# $$U_n(y, x) = \frac{2}{n(n-1)} \sum_{i<j} [1(Y_i \le y) - 1(Y_j \le y)]\,\operatorname{sgn}(X_i - X_j)\,K_i K_j.$$
#
# Inside a narrow window $F(y \mid X_i) - F(y \mid X_j) \approx F_x(y \mid x)(X_i - X_j)$,
# where $F_x$ is the slope in $x$. The sign turns the difference into a distance, and
#
# $$E\,U_n(y, x) \approx h\,F_x(y \mid x)\,f(x)^2 \iint |u - v|\,K(u)K(v)\,du\,dv,$$
#
# with $f$ the density of $X$. So $U_n$ estimates the slope up to a positive factor,
# without estimating $F$ at all. Here it is as printed, on a sample from the paper's
# alternative, a hump.


# %%
def K(u):
    return 0.75 * np.maximum(1 - u**2, 0)


def U(X, Y, level, centre, h):
    n, k, below = len(X), K((X - centre) / h) / h, 1.0 * (level >= Y)
    terms = (below[:, None] - below) * np.sign(X[:, None] - X) * np.outer(k, k)
    return 2 / (n * (n - 1)) * np.triu(terms, 1).sum()


def simulate(n, curve, rng):
    X = rng.random(n)
    return X, curve(X) + rng.normal(0, 0.1, n)


def hump(x):
    return x * (1 - x)


X, Y = simulate(100, hump, np.random.default_rng(1))
h, centres = 0.4, np.linspace(0.05, 0.95, 19)
slopes = np.array([U(X, Y, 0.15, centre, h) for centre in centres])
assert slopes[3] < 0 < slopes[-4]

fig, (left, right) = plt.subplots(1, 2)
left.scatter(X, Y, s=12, c=np.where(Y <= 0.15, "C1", "C0"))
left.axhline(0.15, color="black", linewidth=0.8)
left.set(xlabel="X", ylabel="Y", title="The sample, cut at the level 0.15")
right.plot(centres, slopes, marker=".")
right.axhline(0, color="black", linewidth=0.8)
right.set(
    xlabel="centre x",
    ylabel="$U_n(0.15, x)$",
    title="Positive values speak against (1)",
)
plt.show()

# %% [markdown]
# ### The scale
#
# To compare windows we need the standard deviation of $U_n$. Each pair contributes once
# through $i$ and once through $j$, with the sign reversed, so the double sum collapses to
# a single one with **weights** $a_i$:
#
# $$U_n(y, x) = \frac{2}{n(n-1)} \sum_i 1(Y_i \le y)\,a_i(x), \qquad
# a_i(x) = K_i \sum_j \operatorname{sgn}(X_i - X_j)\,K_j.$$
#
# The weights depend on the $X$'s alone and sum to zero. If $Y$ is independent of $X$, the
# indicators are independent coin flips with chance $u = F(y)$, and the variance of
# $\sum_i 1(Y_i \le y)\,a_i$ is $u(1-u) \sum_i a_i^2$. Writing out the square gives a sum over
# triples $(i, j, k)$. The paper drops its terms with $j = k$:
#
# $$\hat\sigma_n^2(x) = \frac{4}{n(n-1)(n-2)} \sum_{i, j, k \text{ distinct}}
# \operatorname{sgn}(X_i - X_j)\operatorname{sgn}(X_i - X_k)\,K_j K_k K_i^2.$$
#
# The **standardised process** $\sqrt n\,U_n(y, x)/\hat\sigma_n(x)$ then has a variance of about
# $u(1-u)$ in every window. That factor is left in on purpose: dividing by it would hand the
# supremum to the extreme levels, where a few observations decide everything. The statistic is
#
# $$S_n = \sup_{y, x} \frac{\sqrt n\,U_n(y, x)}{\hat\sigma_n(x)}. \tag{2}$$


# %%
def sigma_hat(X, centre, h):
    n, k = len(X), K((X - centre) / h) / h
    side = np.sign(X[:, None] - X) * k  # zero where j = i
    triples = np.einsum("i,ij,ik,jk->", k**2, side, side, 1 - np.eye(n))
    return np.sqrt(4 / (n * (n - 1) * (n - 2)) * triples)


def printed_statistic(X, Y, centres, h):
    return max(
        np.sqrt(len(X)) * max(U(X, Y, y, x, h) for y in Y) / sigma_hat(X, x, h)
        for x in centres
    )


S = printed_statistic(X, Y, centres, h)
print(f"S_n = {S:.6f}")

# %% [markdown]
# Remark 2.3 offers a second scale. In a large sample $a_i \approx n f(x)\,q(v_i)K(v_i)/h$, where
# $v_i = (X_i - x)/h$ and $q(v) = \int \operatorname{sgn}(v - w)K(w)\,dw$. Summing the squares gives
#
# $$\tilde\sigma_n^2(x) = \frac4h\,\hat f(x)^3 \int q^2K^2,$$
#
# with a kernel estimate $\hat f$. The library calls the two `scale="sample"` and
# `scale="plugin"`.
#
# ## 3. The fast algorithm
#
# As printed, one centre costs $n^2$ operations for each of $n$ levels, and $n^3$ for its
# scale. Three observations remove nearly all of that.
#
# 1. With the rows sorted by $X$, the inner sum of $a_i$ is the kernel mass to the left of
#    $i$ less the mass to its right: one cumulative sum.
# 2. The triple sum is $\sum_i a_i^2$ less the terms with $j = k$, which are
#    $\sum_i K_i^2 \sum_{j \ne i} K_j^2$.
# 3. With the rows sorted by $Y$, raising the level adds one weight at a time. The supremum
#    over $y$ is the maximum of a second cumulative sum.


# %%
def weights(X, centres, h):
    """The weights over their scale, a column for each centre. X has no ties."""
    n, by_x = len(X), np.argsort(X)
    k = K((X[by_x, None] - centres) / h)
    a = k * (2 * k.cumsum(axis=0) - k - k.sum(axis=0))
    triples = np.sum(a**2 - k**2 * (np.sum(k**2, axis=0) - k**2), axis=0)
    return a[np.argsort(by_x)] / np.sqrt(triples * (n - 1) / (n - 2))


fast = weights(X, centres, h)[np.argsort(Y)].cumsum(axis=0).max()
result = stochastic_monotonicity_test(X, Y, bandwidth=h, grid=centres, rng=1)
assert abs(fast - S) < 1e-10
assert abs(result.statistic - S) < 1e-10
result

# %% [markdown]
# The library does the same in compiled code, over only the rows that a window reaches. It
# also handles ties: equal $X$'s have sign zero, and the running sum is read only once a run
# of equal $Y$'s is complete. A window whose triple sum is not positive is skipped.
#
# The plot shows the whole standardised process. The evidence lies where the hump comes down.

# %%
assert result.location["x"] > 0.5
result.plot()
plt.show()

# %% [markdown]
# ## 4. Critical values
#
# ### Independence is the worst case
#
# Many distributions satisfy (1), and the level must hold for all of them. The paper argues
# that independence is the worst case asymptotically. For one covariate this holds exactly, in
# every sample, by the following argument.
#
# We can generate the data so that $Y_i \le y$ exactly when $V_i \le F(y \mid X_i)$, with
# independent uniform $V_i$. Within a window the weights are negative to the left of some point
# $m$ and positive to its right. Let $u = F(y \mid m)$. Under (1), $F(y \mid X_i) \ge u$ on the left
# and $F(y \mid X_i) \le u$ on the right. On both sides, then,
#
# $$1(Y_i \le y)\,a_i \le 1(V_i \le u)\,a_i.$$
#
# Sum over $i$ and take suprema: the statistic of $(X, Y)$ is at most that of $(X, V)$, where $V$
# is continuous and independent of $X$.


# %%
def statistic(X, Y):
    return weights(X, centres, h)[np.argsort(Y)].cumsum(axis=0).max()


rng = np.random.default_rng(2)
pairs = [
    (statistic(x, stats.norm.ppf(v) + (x > 0.5)), statistic(x, v))
    for x, v in rng.random((500, 2, 100))
]
assert all(monotone <= independent + 1e-12 for monotone, independent in pairs)
print(
    "mean statistic: {:.2f} with a step up, {:.2f} without".format(
        *np.mean(pairs, axis=0)
    )
)

# %% [markdown]
# ### The limit and its refinement
#
# Under independence the process is a sum of many small terms, and so nearly Gaussian. Along
# $u = F(y)$ it is a Brownian bridge. Along $s = x/h$ it is stationary and smooth, and windows more
# than $2h$ apart are independent. Its correlation at a short lag is $1 - \lambda s^2/2$, where
#
# $$\lambda = \frac{\int [(qK)']^2}{\int (qK)^2}
# = -\frac{6\int qK^2K' + \int q^2KK''}{\int q^2K^2}. \tag{8}$$
#
# The second form follows by integrating by parts, since $q' = 2K$. Our copy of the article has it
# without the 6, but its value $1177/118$ needs it:


# %%
def q(v):
    return 1.5 * v - 0.5 * v**3


first = quad(lambda v: q(v) * K(v) ** 2 * (-1.5 * v), -1, 1)[0]
second = quad(lambda v: q(v) ** 2 * K(v) * -1.5, -1, 1)[0]
norm = quad(lambda v: (q(v) * K(v)) ** 2, -1, 1)[0]

assert np.isclose(-(6 * first + second) / norm, curvature())
print(
    f"with the 6: {-(6 * first + second) / norm:.4f}   without: {-(first + second) / norm:.4f}"
)
print(f"1177/118  = {1177 / 118:.4f}")

# %% [markdown]
# A single bridge passes a high value $a$ with probability $e^{-2a^2}$. Moving the window gives
# fresh chances, in proportion to the **span** $L$, the length of the range of $x$ over $h$. The paper
# puts the expected number of excursions above $a$ at
#
# $$N(a) = L\,(8\lambda/\pi)^{1/2}\,a\,e^{-2a^2}.$$
#
# Rare and nearly independent events are Poisson, so $\Pr(S_n < a) \approx e^{-N(a)}$. Let $\beta_n$ be the
# larger solution of $N(\beta_n) = 1$, which is equation (7), and put $a = \beta_n + t/(4\beta_n)$. Then
#
# $$\Pr\big(4\beta_n(S_n - \beta_n) < t\big) \approx F_n(t)
# = \exp\Big\{-\exp\Big(-t - \frac{t^2}{8\beta_n^2}\Big)\Big[1 + \frac{t}{4\beta_n^2}\Big]\Big\}. \tag{9}$$
#
# As $h \to 0$, $\beta_n$ grows and $F_n$ tends to the Gumbel law $\exp(-e^{-t})$. Rule (11) takes critical
# values from that limit (`method="gumbel"`), and rule (12) from $F_n$ itself (`method="refined"`). Since
# $\beta_n^2$ grows only like $\frac12\log(1/h)$, the terms that the limit drops are never small in practice.
#
# Here are both, against the simulated null law in the design of Table I.


# %%
def null_statistics(n, h, scale, replications, rng):
    options = {"bandwidth": h, "grid": centres, "scale": scale, "method": "refined"}
    samples = rng.random((replications, 2, n))
    return np.array(
        [stochastic_monotonicity_test(*s, **options).statistic for s in samples]
    )


rng = np.random.default_rng(3)
null = {
    scale: null_statistics(200, 0.5, scale, 2000, rng) for scale in ("plugin", "sample")
}
laws = {rule: limit_law(1 / 0.5, rule=rule) for rule in ("gumbel", "refined")}

values = np.linspace(1.1, 2.1, 100)
for scale, draws in null.items():
    tail = np.mean(draws[:, None] > values, axis=0)
    plt.semilogy(
        values, np.where(tail > 0, tail, np.nan), label=f"simulated, {scale} scale"
    )
for rule, law in laws.items():
    plt.semilogy(values, law.pvalue(values), "--", label=rule)
plt.axhline(0.05, color="black", linewidth=0.8)
plt.gca().set(
    xlabel="a", ylabel="Pr($S_n$ > a)", ylim=(2e-3, 1), title="n = 200, h = 0.5"
)
plt.legend()
plt.show()

# %%
sizes = pd.DataFrame(
    {
        rule: {
            scale: np.mean(draws > law.critical_value(0.05))
            for scale, draws in null.items()
        }
        for rule, law in laws.items()
    }
)
assert (sizes < 0.05).all(axis=None)
sizes

# %% [markdown]
# Both rules reject too seldom, the refined one less so. One reason is that the constant in $N(a)$
# is twice too large, as [notebook 02](02_lee_linton_whang_2008_theory.ipynb) shows. The library keeps the
# printed constant, so that its rules are the paper's.
#
# ### Resampling
#
# The paper also proposes a bootstrap that imposes independence: draw $X$ and $Y$ separately, with
# replacement, and recompute everything (`method="bootstrap"`).
#
# Shuffling $Y$ is simpler. Given the $X$'s, every order of the independent $V$ above is equally likely, so
# the p-value $(1 + \text{count})/(1 + B)$ from $B$ random orders holds the level in every sample. And since the weights
# do not involve $Y$, a draw is nothing but the running sums of step 3. This is the library's default method.

# %%
rng, a = np.random.default_rng(4), weights(X, centres, h)
by_hand = np.array([rng.permutation(a).cumsum(axis=0).max() for _ in range(999)])

assert stats.ks_2samp(by_hand, result.null_distribution).pvalue > 0.001
print(
    f"5% critical value by hand {np.quantile(by_hand, 0.95):.2f}, library {result.critical_value():.2f}"
)

# %% [markdown]
# ## 5. Table I
#
# $X$ is uniform and $Y = m(X) + N(0, 0.1^2)$, with $m = 0$ for size and the hump for power. The 19
# centres are those above, the scale is $\tilde\sigma_n$, and the level is 5%. We use the paper's 1,500
# replications, and 500 with 500 draws each for the bootstrap.
#
# The paper leaves three things open. We estimate the density in $\tilde\sigma_n$ with the test's own kernel and
# bandwidth, solve (7) exactly with the span $1/h$, and recompute the scale in every bootstrap draw.
#
# A verdict rests on $z$, our difference from the printed value over the standard error of that difference,
# which counts the paper's simulation noise too: *agrees* up to 2, *close* up to 3, else *differs*.

# %%
table_1 = load("llw-table-1")
cells = table_1.table()
print(table_1.verdicts())
cells.set_index(["method", "measure", "n", "h"]).round({"z": 1}).astype(object).fillna(
    ""
)

# %% [markdown]
# No cell differs. The two that are only close come from the same samples, and chance alone would put
# about three of 64 cells beyond two standard errors. (A blank $z$ means that both studies always rejected.)
#
# The authors could afford the bootstrap only at $n = 50$. Here is the rest of that panel. Its size stays
# within two standard errors of 5%; one standard error is 0.01.

# %%
bootstrap = pd.concat(
    [cells[cells.method == "bootstrap"], load("llw-bootstrap").table()]
)
assert np.allclose(bootstrap[bootstrap.measure == "size"].ours, 0.05, atol=0.02)
bootstrap.pivot_table("ours", ["measure", "n"], "h").sort_index(ascending=[False, True])

# %% [markdown]
# ## 6. Income across generations
#
# The paper tests whether a son's log income is stochastically increasing in his parents', on 616 pairs from
# Minicozzi's (2003) extract of the Panel Study of Income Dynamics (PSID). It finds $S_n = 0.5227$, far below its
# critical values. We could not obtain that extract, so **that statistic is not reproduced**.
#
# The critical values need only the range $[8.48, 10.85]$ and $h = 0.55$:

# %%
load("llw-critical-values").table().drop(columns=["se", "z"])

# %% [markdown]
# Both differ, and the printed pair looks swapped. At this level rule (11) must give the larger value,
# as its lower rejection rates in Table I suggest too. With the two-term approximation (10) to $\beta_n$, which
# Remark 3.1 allows, we get exactly the printed digits in the other order:

# %%
half_log = np.log(2.37 / 0.55 * np.sqrt(8 * curvature() / np.pi)) / 2
beta = np.sqrt(half_log) + np.log(half_log) / (8 * np.sqrt(half_log))
two_term = {
    rule: mono.stochastic.LimitLaw(rule, 1, beta, True).critical_value(0.10)
    for rule in ("gumbel", "refined")
}
assert [round(value, 2) for value in two_term.values()] == [1.72, 1.71]
print({rule: round(value, 4) for rule, value in two_term.items()})

# %% [markdown]
# ### Two stand-in samples
#
# We repeat the paper's steps on two other samples. One has the family incomes of 500 parents and children in the
# PSID (`mono.datasets.fetch_psid()`); it must be downloaded, so its results are stored. The other is Card's (1995)
# sample of young men, with the father's schooling and the son's wage.
#
# Figure 1 shows local linear quantile curves. At each $x$, the $\tau$-quantile is the intercept that minimises
#
# $$\sum_i \rho_\tau\big(Y_i - \alpha - \beta (X_i - x)\big)\,K\big((X_i - x)/h\big), \qquad \rho_\tau(r) = r\,(\tau - 1(r < 0)),$$
#
# with $h$ from the rule of thumb of Fan and Gijbels (1996).

# %%
psid = load("llw-psid")
card = mono.datasets.card().dropna(subset="fatheduc").eval("log_wage = log(wage)")
fits = [mono.quantile_curve("fatheduc", "log_wage", tau, data=card) for tau in taus]

fig, (left, right) = plt.subplots(1, 2, figsize=(8.5, 3.8))
for tau, fit in zip(taus, fits, strict=True):
    width, low, high, *curve = psid.first_outcomes(tau=tau)[0]
    left.plot(
        np.linspace(low, high, len(curve)), curve, label=f"τ = {tau}, h = {width:.2f}"
    )
    schooling = np.linspace(0, 18, 73)
    right.plot(schooling, fit(schooling), label=f"τ = {tau}, h = {fit.bandwidth:.1f}")
    assert curve[-1] > curve[0]
    assert fit(12) > fit(2)
left.set(
    xlabel="parents' log income", ylabel="child's log income", title="PSID stand-in"
)
right.set(
    xlabel="father's years of schooling", ylabel="son's log wage", title="Card stand-in"
)
left.legend(loc="lower right")
right.legend(loc="lower right", ncols=2)
right.set_ylim(bottom=5.0)
plt.show()

# %% [markdown]
# As in the paper, the curves rise over most of the range. The paper's test takes $\hat\sigma_n$, centres from the 1st to
# the 99th percentile of $X$, and the median curve's bandwidth, also scaled by 0.75 and 1.25. The table gives the 10%
# critical values, and the p-value by permutation. Its last two rows are the default test of Section 7.

# %%
rows = psid.table().query("~case.str.startswith('tau')")
psid_tests = rows.pivot_table("ours", "case", "quantity", sort=False)
assert (psid_tests["p-value"].iloc[:-1] > 0.1).all()
shown(psid_tests)

# %% [markdown]
# No bandwidth rejects an increasing relation at 10%. This is the paper's conclusion, on other data. A decreasing
# relation is firmly rejected.
#
# Schooling takes only 19 values, and the limit law assumes a continuous $X$. So for the Card sample we use
# permutations alone.

# %%
on_card = {"x": "fatheduc", "y": "log_wage", "data": card, "rng": 1}
card_tests = {
    f"{factor:g} h": stochastic_monotonicity_test(
        **on_card, bandwidth=factor * fits[2].bandwidth
    )
    for factor in (0.75, 1, 1.25)
}
card_tests["default"] = stochastic_monotonicity_test(**on_card)
assert all(r.pvalue > 0.1 for r in card_tests.values())
pd.DataFrame(
    [(r.statistic, r.critical_value(0.1), r.pvalue) for r in card_tests.values()],
    index=list(card_tests),
    columns=["statistic", "10% permutation", "p-value"],
)

# %% [markdown]
# Nothing rejects here either. The lower three curves do turn down past 15 years of schooling, but only 9% of the fathers
# are there.
#
# ## 7. The default: no bandwidth to choose
#
# The paper leaves the choice of $h$ open, and it matters. A wide window sees a gentle fall but averages a short dip
# away; a narrow one does the opposite. Calibration by permutation frees us to look at several at once.
#
# Hypothesis (1) is unchanged by any increasing transformation of $X$, so we replace $X$ by its ranks on $[0, 1]$. That
# removes units, skewness and outliers. We take $h = 1/2, 1/4, \dots$ (six at most) while a window holds 25 rows or more, scale each window by
# $(\sum_i a_i^2)^{1/2}$, which cannot turn negative, and take the supremum over everything. The same supremum is taken in
# each permutation, so the search over bandwidths is paid for. A maximum over bandwidths is also the idea of
# the adaptive test of Chetverikov, Wilhelm and Kim (2021).
#
# These are rejection rates at 5%, all by permutation, for $n = 400$ with noise of standard deviation 0.1 and 1,000 replications.

# %%
curves = {
    "flat": 0 * xs,
    "gentle fall": -0.1 * xs,
    "hump": hump(xs),
    "wide dip": xs - 0.45 * np.exp(-50 * (xs - 0.5) ** 2),
    "narrow dip": xs / 2 - 0.35 * np.exp(-400 * (xs - 0.5) ** 2),
}
fig, axes = plt.subplots(1, 5, figsize=(8.5, 2), sharey=True)
for ax, (name, curve) in zip(axes, curves.items(), strict=True):
    ax.plot(xs, curve)
    ax.set(title=name, xlabel="x")
axes[0].set_ylabel("m(x)")
plt.show()

power = load("llw-default").table().pivot_table("ours", "curve", "h", sort=False)
assert power.drop("flat").min().idxmax() == "default"
power

# %% [markdown]
# The power of every fixed bandwidth falls to 0.55 or less against some alternative. The default's never falls below about 0.85, though it
# gives up some against the best bandwidth for the gentle fall.
#
# ### Ties in Y
#
# The bound of Section 4 compares $Y$ with a *continuous* $V$. If $Y$ has ties, it is tempting to shuffle the tied values
# themselves. That is exact under independence, but not under (1): a binary outcome that is rare overall can be a fair
# coin within one window, where it varies far more than any shuffle does. So the default, `null="monotone"`, shuffles an
# untied outcome. It likewise ignores `y_range` in the shuffles.
#
# The table gives rejection rates at 5% for a binary $Y$, $n = 500$ and 1,000 replications. Rows name $\Pr(Y = 1 \mid x)$, and
# the first three satisfy (1).

# %%
binary = load("llw-ties").table().pivot_table("ours", "chance", "null", sort=False)
assert (
    binary["monotone"].iloc[:3].max() <= 0.05 < binary["independence"].iloc[1:3].min()
)
binary

# %% [markdown]
# The guarantee has a price, seen in the last row: with a rare binary outcome the default has almost no power. The result
# warns of this whenever it fails to reject and no level of $Y$ splits the sample near its middle, and points to
# `monotonicity_test` (notebook 06). A rejection by `null="independence"` is a lead to follow up, though not proof against (1).
#
# ## 8. Extensions
#
# ### An estimated regressor
#
# Parents' permanent income is not observed, but predicted: $\hat X_i = \psi(W_i, \hat\theta)$. An error of order $n^{-1/2}$ in
# $\hat\theta$ moves $U_n$ by $n^{-1/2}$, while the noise in $U_n$ is of order $(nh)^{-1/2}$. As $h \to 0$ the first stage stops mattering,
# and we may test with $\hat X$ as if it were $X$. The hypothesis is then about the index $\psi(W, \theta)$, not about a variable that
# it predicts with error (Remark 2.4).

# %%
rng = np.random.default_rng(5)
W, shock = rng.normal(size=(500, 3)), rng.normal(size=500)
index = W @ [1.0, 0.5, -0.5]
outcome = 0.5 * shock + rng.normal(size=500)  # independent of the index
fitted = W @ np.linalg.lstsq(W, index + shock)[0]

for name, x in {"known": index, "estimated": fitted}.items():
    test = stochastic_monotonicity_test(x, outcome, rng=1)
    print(f"{name:>9} index: S_n = {test.statistic:.2f}, p = {test.pvalue:.2f}")

# %% [markdown]
# ### A Markov series
#
# Dynamic models often assume a monotone transition: a higher state today makes a higher state tomorrow more likely. To
# test it, take $X = Y_t$ and $Y = Y_{t+1}$. The paper states that its limit still holds. The pairs overlap, so a permutation
# test is no longer exact, and we check it by simulation below.


# %%
def markov(mean, n, rng):
    series = rng.normal(size=n + 1)
    for t in range(n):
        series[t + 1] += mean(series[t])
    return {"today": series[:-1], "tomorrow": series[1:]}


tent = markov(lambda state: 0.5 - 0.6 * abs(state), 500, np.random.default_rng(6))
stochastic_monotonicity_test("today", "tomorrow", data=tent, rng=1)

# %% [markdown]
# Here are rejection rates at 5% for both settings, with default bandwidths, $n = 500$ and 1,000 replications. The null is
# true for slope 0 and for the independent and autoregressive series.

# %%
extensions = (
    load("llw-extensions").table().pivot_table("ours", "design", "method", sort=False)
)
true_null = extensions.index.str.contains("slope 0|independent|autoregressive")
assert extensions[true_null].max(axis=None) < 0.075
extensions

# %% [markdown]
# Estimating the index can move the statistic in a given sample, as it did above, but it leaves the size alone and costs little power.
# Overlapping pairs do no visible harm either.
#
# ### Discrete covariates
#
# With `by`, the hypothesis is that (1) holds within every group (Remark 2.2). The statistic is the largest across groups, and
# $Y$ is shuffled within each. Does the food share fall with spending, for households with and without children?

# %%
engel = mono.datasets.engel95()
stochastic_monotonicity_test(
    "logexp", "food", by="nkids", direction="decreasing", data=engel, rng=1
)

# %% [markdown]
# ### A vector
#
# For $d$ covariates, (1) compares only points that are ordered in every coordinate. The statistic keeps its form, with a product
# kernel and a sign that is zero for pairs that are not so ordered. Theorem 6.1 replaces the expected number of excursions by
#
# $$N(a) = h^{-d}\,2^{-(d-1)}\,(8\lambda/\pi)^{d/2}\,a^d\,e^{-2a^2}. \tag{16}$$
#
# Below, the mean of $Y$ rises in the first covariate, but follows the hump in the second, whose fall spoils the order.

# %%
rng = np.random.default_rng(7)
inputs = pd.DataFrame(rng.random((400, 2)), columns=["capital", "labour"])
inputs["output"] = 0.1 * inputs.capital + hump(inputs.labour) + rng.normal(0, 0.1, 400)

vector = stochastic_monotonicity_test(
    ["capital", "labour"], "output", data=inputs, rng=1
)
assert vector.location["x"][1] > 0.5
vector.plot()
plt.show()
vector

# %% [markdown]
# The paper reports no simulation for a vector. Ours has two uniform covariates and the sample scale. Size is under independence (1,000
# replications), and power is against the average of two humps (300).

# %%
rates = (
    load("llw-vector")
    .table()
    .pivot_table("ours", ["measure", "n", "h"], "method", sort=False)
)
assert np.allclose(rates.loc["size", "permutation"], 0.05, atol=0.02)
shown(rates)

# %% [markdown]
# Permutation holds the level. The printed limit is far more conservative than for one covariate, and at $n = 100$ it loses
# two thirds to three quarters of the power. Notebook 02 traces part of this to the constant in (16); the rest shrinks as $n$ grows.
#
# ## 9. Misprints and open points
#
# We read the article in a text conversion, so the first, second and fourth of these may be the conversion's.
#
# | Where | Printed | Should be |
# | --- | --- | --- |
# | Equation (8) | no factor before $\int qK^2K'$ | 6, as in the working paper; see Section 4 above |
# | $F_n$ under (12) | $1 + x/(4\beta_n)$ | $1 + x/(4\beta_n^2)$, as in (9) |
# | Section 5 | 1.71 by (11), 1.72 by (12) | the other way round (Section 6) |
# | Section 2 | $Y_i = Y_{i+1}$ for a Markov series | $Y_i = Y_{t+1}$ and $X_i = Y_t$ |
# | Before Theorem 6.1 | it generalises Theorem 6.1 | Theorem 3.1 |
# | Equations (7) and (16) | the constant in $N(a)$ | half as large, and for (16) smaller still (notebook 02) |
#
# Two cases need a rule that the paper does not give. $F_n$ is not a distribution function where $S_n < 1/2$, since $N(a)$ turns down
# again; the library reports a p-value of 1 there. And (7) has no root once $h$ exceeds about 1.5 times the range of $X$; the library then
# uses the law of the widest bandwidth that has one, and warns.
