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
# # Surveys, panels and discrete outcomes
#
# Do men who work longer hours earn more for each hour? A firm that values having one
# person on the job should pay extra for long hours. To see whether it holds at *every*
# number of hours, we have 545 young American men, each observed in eight years.
#
# Notebook 01's test cannot answer, because it takes 4,360 rows for 4,360 independent
# people. Here we rebuild it from its weights into `mono.monotonicity_test`, which takes
# panels, survey weights, controls and discrete outcomes. By the end you will be able to
# compute its statistic by hand, say why its p-value holds, and report where a curve falls
# and by how much at most.
#
# You need to know a weighted mean, a standard error and the central limit theorem.
# Section 2 of [notebook 01](01_lee_linton_whang_2009.ipynb) helps, but is restated here.
# This test is from no one paper: section 11 says which parts are whose.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import mono
from mono import monotonicity_test
from mono.replication import load

plt.style.use("notebook.mplstyle")
pd.set_option("display.precision", 3, "display.width", 120)

panel = mono.datasets.wagepan()
panel[["nr", "year", "hours", "lwage"]].head(3)

# %% [markdown]
# `nr` names the man, and `lwage` is the log of his hourly wage (Vella and Verbeek, 1998).
#
# ## 1. What goes wrong with independent rows
#
# A **placebo** is a data set in which we have made the null hypothesis true. Put each
# man's schooling beside *another* man's eight wages. Now neither says anything about the
# other, and a test at 5% should reject one placebo in twenty.


# %%
def placebo(rng):
    schooling = panel["educ"].to_numpy().reshape(-1, 8)
    wages = panel["lwage"].to_numpy().reshape(-1, 8)
    first, second = rng.choice(len(wages), (2, 60), replace=False)
    return schooling[first].ravel(), wages[second].ravel(), np.repeat(np.arange(60), 8)


rng, draws = np.random.default_rng(1), {"n_resamples": 39}
pvalues = np.array(
    [
        [
            mono.stochastic_monotonicity_test(x, y, rng=rng, **draws).pvalue,
            monotonicity_test(x, y, cluster=man, rng=rng, **draws).pvalue,
        ]
        for x, y, man in (placebo(rng) for _ in range(100))
    ]
)
as_rows, as_men = np.sum(pvalues <= 0.05, axis=0)
assert as_rows > 30
assert as_men <= 10
print(
    f"Of 100 placebos, rejected: {as_rows} as independent rows, {as_men} with clusters."
)

# %% [markdown]
# A man's wage is much the same from year to year, so eight rows tell little more than
# one. Two well-paid men with little schooling look like sixteen, and chance looks like a
# finding. A group of rows that may depend on one another is a **cluster**. We need a
# statistic whose error can be summed cluster by cluster.
#
# ## 2. Five points by hand
#
# Start with the mean, $m(x) = E(Y \mid X = x)$. The null hypothesis is that $m$ never
# falls. Take five values of $x$, in order, with these mean outcomes $\theta_j$:
#
# | $j$ | 1 | 2 | 3 | 4 | 5 |
# | --- | --- | --- | --- | --- | --- |
# | $\theta_j$ | 3 | 4 | 4 | 2 | 1 |
#
# If $m$ never falls, then "later less earlier" is at least zero for each of the ten
# pairs, and so is their sum. There is a shortcut: $\theta_4$ is added
# three times, once for each point on its left, and subtracted once. So the sum is
#
# $$-4\theta_1 - 2\theta_2 + 0\,\theta_3 + 2\theta_4 + 4\theta_5 = -12 - 8 + 4 + 4 = -12.$$
#
# Now let point $j$ count $k_j \ge 0$ times. The same step gives the **contrast**
#
# $$T = \sum_{i<j} k_i k_j\,(\theta_j - \theta_i) = \sum_j a_j\,\theta_j, \qquad
# a_j = k_j \Big(\sum_{i<j} k_i - \sum_{i>j} k_i\Big).$$
#
# These are notebook 01's weights, and we call them **Kendall weights**. They sum to zero, and the first form
# of $T$ proves all that we need of them.
#
# > **Proposition 1.** If $\theta_1 \le \theta_2 \le \dots$, then $T \ge 0$, for any
# > $k_j \ge 0$. If all the $\theta_j$ are equal, $T = 0$.


# %%
def kendall_weights(k):
    return k * ((np.cumsum(k) - k) - (k.sum() - np.cumsum(k)))


five = np.array([3, 4, 4, 2, 1])
by_pairs = sum(five[j] - five[i] for j in range(5) for i in range(j))
assert by_pairs == kendall_weights(np.ones(5)) @ five == -12
kendall_weights(np.ones(5))

# %% [markdown]
# ## 3. Bins, windows and contrasts
#
# **First, bins.** Sort the rows by hours and cut them into up to 64 **bins** of about
# equal size, never splitting a tie. From here on, $\theta_j$ is the mean of $Y$ in bin $j$,
# and $\hat\theta_j$ its estimate.
#
# Binning cannot make a fall appear. Every $x$ in a bin lies below every $x$ in the next, so if $m$
# never falls, its average over one bin is at most its average over the next. The $\theta_j$
# are then in order *exactly*, however wide the bins and however rough $m$. And a
# discrete $x$ simply keeps its values. The price is that a fall inside one bin is invisible.

# %%
hours, wage, man = (panel[name].to_numpy() for name in ("hours", "lwage", "nr"))
rank = (stats.rankdata(hours) - 0.5) / len(hours)
bin_ = np.unique(np.floor(32 * rank), return_inverse=True)[1]  # fewer, to see them

mass = np.bincount(bin_)
theta = np.bincount(bin_, wage) / mass
position = np.bincount(bin_, rank) / mass

# %% [markdown]
# **Second, a window.** A fall in one place could hide behind a rise elsewhere. So we let
# only the bins near a **centre** count, within a **half-width** of it on the scale of
# ranks: $k_j$ is the bin's number of rows, its **mass**, times a parabola. We scale the
# weights to sum to 1 on the right and $-1$ on the left. Then $\hat T$ is an average wage on
# the window's right less one on its left.


# %%
def window(centre, half_width):
    k = mass * np.maximum(1 - ((position - centre) / half_width) ** 2, 0)
    a = kendall_weights(k)
    return 2 * a / np.abs(a).sum()


a = window(0.75, 0.25)
print(f"estimated T = {a @ theta:.3f}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
assert a @ theta < 0
assert abs(a.sum()) < 1e-12


def draw_bins(ax):
    ax.scatter(position, theta, s=mass / 8, color="black")
    ax.set(xlabel="rank of hours", ylabel="mean log wage", xlim=(0, 1))


fig, (left, right) = plt.subplots(1, 2, sharey=True)
draw_bins(left)
left.set_title("1. Bins; the large one is 2,080 hours")
draw_bins(right)
for side, colour, name in ((a < 0, "C0", "left"), (a > 0, "C1", "right")):
    right.scatter(
        position[side], theta[side], s=700 * abs(a[side]), c=colour, alpha=0.5
    )
    average = np.average(theta[side], weights=abs(a[side]))
    right.plot(position[side][[0, -1]], [average] * 2, colour, label=f"{name} average")
right.set(title="2. One window; discs show the weights", ylabel="")
right.legend(loc="lower center")
plt.show()

# %% [markdown]
# In this window, longer hours go with lower wages. Is that more than chance?
#
# ## 4. A standard error that counts men
#
# Write $u_r = Y_r - \theta_{j(r)}$ for the error of row $r$, where $j(r)$ is its
# bin, and $M_j$ for the mass. The error of $\hat\theta_j$ is the sum of its rows' errors over
# $M_j$. So the error of $\hat T$ is a sum over rows, which we may add up in any order. Add it
# cluster by cluster:
#
# $$\hat T - T = \sum_r \frac{a_{j(r)}}{M_{j(r)}}\,u_r = \sum_g s_g, \qquad
# s_g = \sum_{r \text{ in cluster } g} \frac{a_{j(r)}}{M_{j(r)}}\,u_r.$$
#
# Call $s_g$ the cluster's **score**; to compute it, we put $\hat\theta$ for $\theta$. Whatever ties a man's years together is inside his
# score, and the scores of different men are independent. Hence the variance of $\hat T$ is
# estimated by $\sum_g s_g^2$, and $z = \hat T \big/ \sqrt{\sum_g s_g^2}$ is near a normal
# variable of variance 1. Under the null its mean is at least zero.
#
# **Sampling weights** $w_r$ need no new idea. Make $\hat\theta_j$ a weighted mean, $M_j$ the
# sum of the weights, and put $w_r u_r$ for $u_r$.


# %%
def scores(a, cluster):
    terms = (a / mass)[bin_] * (wage - theta[bin_])
    return np.bincount(np.unique(cluster, return_inverse=True)[1], terms)


errors = {
    "rows": np.linalg.norm(scores(a, np.arange(len(wage)))),
    "men": np.linalg.norm(scores(a, man)),
}
assert errors["men"] > 1.2 * errors["rows"]
for unit, error in errors.items():
    print(
        f"independent {unit}: standard error {error:.3f}, z = {a @ theta / error:.1f}"
    )

# %% [markdown]
# ## 5. Many windows at once
#
# We chose that window after looking, so its $z$ overstates the evidence. The honest way is
# to search many centres and half-widths, take the most negative $z$, and ask how large such
# a search makes it by chance. With $v$ running over the windows, the statistic is
#
# $$S = \max_v\,(-z_v - P_v).$$
#
# $P_v$ is a **penalty** that is larger for narrower windows. There are many more of them, and
# without it their chance peaks would drown a broad, gentle fall. For a window with a share $f$
# of the rows it is $0.4\sqrt{2 + 2\log(1/f)}$.
#
# To find the law of $S$, multiply each cluster's score by one standard normal number $e_g$, its
# **multiplier**, *the same in every window*:
#
# $$z_v^* = \sum_g e_g\,s_{gv} \Big/ \sqrt{\textstyle\sum_g s_{gv}^2}, \qquad
# S^* = \max_v\,(-z_v^* - P_v).$$
#
# > **Proposition 2.** Fix the bins and windows. Let the clusters be independent, let their
# > number grow with none of them dominating a window's variance, and let the scores have
# > bounded fourth moments. If $m$ never falls, the chance that $S$ exceeds the $1 - \alpha$
# > quantile of $S^*$ is at most $\alpha$ in the limit. If $m$ is flat, it tends to $\alpha$.
#
# The p-value is (1 + the number of draws with $S^* \ge S$) / (1 + the number of draws), so 0.001
# is the least that 999 draws can give.
#
# Why does the proposition hold? Split $z_v$ into signal and noise, with $\sigma_v$ the standard deviation of $\hat T_v$:
#
# $$z_v \approx \frac{T_v}{\sigma_v} + \frac{\sum_g s_{gv}}{\sigma_v}.$$
#
# By the central limit theorem the noise terms are jointly normal, and the covariance of two
# windows $v$ and $v'$ is the limit of $\sum_g s_{gv}\,s_{gv'} / (\sigma_v \sigma_{v'})$. Given the
# data, the $z^*_v$ are *exactly* normal, and since $E\,e_g^2 = 1$ and different $e_g$ are
# independent, their covariance is that same sum. So $S^*$ has the law that $S$ would have
# with no signal. By Proposition 1 the signal is never negative under the null, and a
# positive signal can only lower $S$.

# %%
layout = [
    (centre, half_width)
    for half_width in (0.5, 0.25, 0.125)
    for centre in np.arange(half_width, 1.001 - half_width, half_width / 3)
]
A = np.array([window(*each) for each in layout])
penalty = 0.4 * np.sqrt(2 + 2 * np.log(len(wage) / ((A != 0) @ mass)))

s = np.array([scores(a, man) for a in A])  # a row for each window
sigma = np.linalg.norm(s, axis=1)
z = A @ theta / sigma
z_star = np.random.default_rng(2).normal(size=(999, 545)) @ s.T / sigma

S, S_star = np.max(-z - penalty), np.max(-z_star - penalty, axis=1)
critical = np.quantile(S_star, 0.95)
print(f"S = {S:.2f}, 5% critical value {critical:.2f}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
assert np.sum(-z - penalty > critical) == 3
assert np.allclose(np.corrcoef(z_star.T), s @ s.T / np.outer(sigma, sigma), atol=0.15)
fig, (left, right) = plt.subplots(1, 2)
for (centre, half_width), value in zip(layout, -z - penalty, strict=True):
    colour = "C1" if value > critical else "0.7"
    left.plot([centre - half_width, centre + half_width], [value] * 2, color=colour)
left.axhline(critical, color="black", linewidth=0.8, label="critical value")
left.set(xlabel="rank of hours", ylabel="$-z - P$", title="3. Every window")
left.legend(loc="upper left")
right.hist(S_star, bins=30, color="0.7")
right.axvline(critical, color="black", linewidth=0.8)
right.axvline(S, color="C1", label="$S$")
right.set(xlabel="$S^*$", ylabel="draws", title="4. What chance gives")
right.legend(loc="upper right", bbox_to_anchor=(0.9, 1))
plt.show()

# %% [markdown]
# Each line on the left is one window. Two of those above the critical value cover the longest
# hours, and the third the step down from exactly 2,080 hours. Here is the library on the same question.

# %%
result = monotonicity_test("hours", "lwage", of="mean", cluster="nr", data=panel, rng=1)
result

# %% tags=["hide-input"] jupyter={"source_hidden": true}
assert result.pvalue == 0.001
assert result.rises
assert 1 < result.statistic / S < 1.6
assert abs(result.critical_value() - critical) < 1
assert min(stretch.low for stretch in result.falls) >= 2080 == result.rises[-1].high

# %% [markdown]
# Its statistic and critical value are larger than ours, since it has finer bins and a few hundred
# windows. These are its three main refinements.
#
# - **Windows at the ends.** Half-parabolas start at the lowest and the highest $x$, where curves
#   most often turn. They are few, and get half the penalty.
# - **Honest tails.** A narrow window's variance rests on few clusters, so its $z$ has tails like
#   Student's $t$. The library turns it into the normal value with the same tail probability.
# - **Moment selection.** A window in which the curve clearly rises cannot raise a false alarm,
#   yet it raises $S^*$ and so costs power. Each $z^*_v$ is therefore shifted up by as much as $z_v$
#   exceeds a margin. The margin grows, very slowly, with the sample, so that in the limit a flat
#   window is not shifted. In samples of any practical size the rate of false rejections rests on section 10's
#   simulations.
#
# ## 6. Where, and by how much
#
# **Where.** Take only the windows in which $m$ does not fall. The argument above applies to
# them alone: with probability 95%, *none* exceeds the critical value. So, with that
# probability, every window that does exceed it holds a true fall. This is **family-wise
# error control**. `falls` lists the shortest such windows, joined where they overlap, and
# `rises` does the same in the other direction. Each says "somewhere in this stretch", not
# "all along it".
#
# **How much.** The 64 bins are too noisy to look at, so `curve` joins them into a few wide
# ones, with a band that covers all of them at once. `largest_fall()` is an upper confidence
# bound on the deepest drop from any wide bin to a later one.

# %%
result.plot()
plt.show()

# %% [markdown]
# The answer is a hump: pay per hour jumps as hours reach the standard year of 2,080, and falls
# somewhere beyond it. The bound matters most when the test does *not* reject. Do wages ever fall with
# schooling?

# %%
schooling = monotonicity_test(
    "educ", "lwage", of="mean", cluster="nr", data=panel, rng=1
)
assert schooling.pvalue > 0.05
assert schooling.rises
print(f"p = {schooling.pvalue:.2f}; any fall is at most {schooling.largest_fall():.2f}")

# %% [markdown]
# We find no fall. But few men have very little or very much schooling, and the bound says that
# a sizeable drop in the log wage is not ruled out. A p-value alone would have hidden that.
#
# ## 7. Beyond the mean
#
# Nothing so far used that we average $Y$ itself. Any function of it, a **response**, will do,
# and the statistic takes its maximum over the responses too, giving less weight to those that few
# rows vary in. With $c$ running over about 19 values of $Y$, called **levels**:
#
# | `of=` | Responses | Their means never fall if and only if |
# | --- | --- | --- |
# | `"mean"` | $Y$ | the mean never falls |
# | `"distribution"` | $1(Y > c)$, and the normal score of $Y$'s rank | a higher $x$ dominates at first order: everyone who likes more $Y$ prefers it |
# | `"second-order"` | $\min(Y, c)$, and $Y$ | it dominates at second order: those who also dislike risk prefer it |
#
# The last column is exact if $c$ takes every value, as it does for a $Y$ with up to 25 values. A
# binary, ordinal or top-coded $Y$ just has fewer levels.
#
# **One quantile** is not the mean of a response, so it needs one more step. Let $F_L$ and $F_R$ be the
# distribution functions of $Y$ in a window's left and right halves, with the weights $|a_j|$. If the
# $\tau$-quantile never falls, take $q$ to be its value at the window's middle. At each $x$ on the
# left the quantile is at most $q$, and on the right at least $q$. Averaging over each half,
#
# $$F_L(q) \ge \tau \quad\text{and}\quad F_R(q-) \le \tau,$$
#
# where $q-$ means "strictly below $q$". For each $q$, measure by how many standard errors the two
# estimated shares must move to meet both. The least such distance is the window's $-z$. No density is estimated and no model assumed, and
# a heap at $q$ does no harm.


# %%
def experience(**options):
    tests = {
        str(of): monotonicity_test(
            "exper", "lwage", of=of, cluster="nr", data=panel, rng=1, **options
        )
        for of in ("distribution", "second-order", "mean", 0.1, 0.9)
    }
    return pd.DataFrame(
        {"p-value": test.pvalue, "falls": [*map(tuple, test.falls)]}
        for test in tests.values()
    ).set_axis(list(tests))


alone = experience()
assert (alone["p-value"] <= 0.05).tolist() == [True, True, True, False, True]
alone

# %% [markdown]
# We asked whether wages never fall with years of experience. Four of the five hypotheses are
# rejected, at 9 years or more. That is odd for men this young, and the next section explains it.
#
# ## 8. Holding other things fixed
#
# In a panel of young men, the most experienced are those who left school first. And men who
# work long hours may simply be other men. There are two ways to compare like with like.
#
# `by=` runs the test within each group and takes the largest statistic. It needs no model, but
# each group must be large enough to test alone.
#
# `controls=` replaces the bins' means by their coefficients in a regression on the bins and the
# controls. Bins also get slopes of their own, or a control that moves with $x$ would be credited with what
# the curve does inside a wide one. Categories become **fixed effects**: with one for each man, he is compared only with
# himself. The scores then include the error in the controls' coefficients. This *is* a model, in
# which the controls add the same amount at every $x$, and the result says so. At a given
# schooling we no longer find a fall with experience, though few rows are left to show one:

# %%
controlled = experience(controls="educ")
assert controlled["p-value"].min() > 0.05
controlled

# %% [markdown]
# Now back to hours, with an effect for each man and each year.

# %%
within = monotonicity_test(
    "hours",
    "lwage",
    of="mean",
    controls=["nr", "year"],
    cluster="nr",
    data=panel.astype({"nr": "category", "year": "category"}),
    rng=1,
)
within

# %% tags=["hide-input"] jupyter={"source_hidden": true}
assert within.pvalue == 0.001
assert within.curve.upper[-1] < within.curve.lower.max()
fig, (left, right) = plt.subplots(1, 2, sharey=True, figsize=(9, 3.6))
result.plot(left).set_xlabel("hours, between and within men")
within.plot(right).set_xlabel("hours, with effects for man and year")
left.set_ylim(1.15, 1.88)
plt.show()

# %% [markdown]
# The fall survives: the same man earns less per hour in the years when he reports the longest
# hours. So hours beyond the standard year show no premium here. That need not be causal. Where the hourly wage is
# earnings over reported hours, overstating one's hours lowers it by arithmetic, and no test can
# repair that.
#
# ## 9. A weighted survey, and a binary outcome
#
# Is diabetes ever *more* common with more zinc in the blood? The second National Health
# and Nutrition Examination Survey drew its adults in 62 sampling units, with unequal chances. The
# units are the clusters. We ignore the survey's strata, which tends to err on the safe side.

# %%
zinc = monotonicity_test(
    "zinc",
    "diabetes",
    of="mean",
    direction="decreasing",
    sample_weight="finalwgt",
    cluster="psu",
    data=mono.datasets.nhanes2(),
    nan_policy="omit",
    rng=1,
)
zinc

# %% [markdown]
# In this extract the share with diabetes falls where zinc is high, and we find no rise. The
# bound is humbling, though: it allows a rise about as large as the share itself.
#
# Second, are workers ever less likely to be offered a 401(k) pension plan as they get older, at a
# given income? The outcome is binary, and the data are Abadie's (2003).

# %%
savers = mono.datasets.k401ksubs()
pension = monotonicity_test(
    "age", "e401k", of="mean", controls="inc", data=savers, rng=1
)
print(f"p = {pension.pvalue}; falls: {pension.falls}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
assert zinc.pvalue > 0.05
assert zinc.falls[-1].high > 200
assert 0.5 < zinc.largest_rise() / zinc.curve.estimate.mean() < 2
assert pension.pvalue == 0.001
assert pension.falls[0].low > 45 > pension.rises[0].high
fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6))
zinc.plot(left).set(xlabel="serum zinc", ylabel="share with diabetes")
pension.plot(right).set(ylabel="share offered a 401(k) plan")
plt.show()

# %% [markdown]
# Eligibility rises among the young, and falls somewhere after the early fifties.
#
# A chance cannot be linear in income, since it stops at 0 and 1. The library guards against that
# twice. It lets the controls' combined effect bend, with a spline. It also estimates that effect
# again within each window, and of the two contrasts keeps the one nearer zero, or zero if their
# signs differ.
#
# ## 10. Does it work?
#
# **Size.** Each dot below is the share of 1,000 samples rejected at 5%, for one design, hypothesis
# and direction with a true null. We chose the test's constants with the first row's designs in
# view, so the second row holds others, and the third placebos from the data above. The
# [manual](../docs/monotonicity-test.md) lists them all.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
sizes = {
    "designs used in tuning": load("general-size").table(),
    "other designs": load("general-size-held-out").table(),
    "placebos": load("general-placebos").table().query("of != 'permutation test'"),
}
fig, ax = plt.subplots(figsize=(7.5, 2.6))
for row, table in enumerate(sizes.values()):
    spread = np.random.default_rng(0).uniform(-0.25, 0.25, len(table))
    ax.scatter(table["ours"], row + spread, s=12, color="C0", alpha=0.6)
ax.axvline(0.05, color="black", linewidth=0.8)
ax.set(yticks=range(3), yticklabels=sizes, xlabel="share rejected", ylim=(2.5, -0.5))
plt.show()
every = pd.concat(sizes.values())
print(f"{len(every)} cells; the largest is {every['ours'].max():.3f}.")
again = load("general-size-second-look").table()["ours"]
print(f"On 10,000 fresh samples, that design gives at most {again.max():.3f}.")
assert every["ours"].max() <= 0.08
assert every.sort_values("ours").iloc[-1][["design", "n"]].tolist() == ["flat", 400]

# %% [markdown]
# Many dots lie well below 0.05. Some should, since a rising curve is easy not to reject. But the test
# is also conservative with few clusters, for outer quantiles, and for the quantiles of a discrete $Y$.
#
# **Power.** Each dot is now a curve that falls somewhere, tested twice on the same 1,000 samples. On
# the left the rival is `binstest`, from the binsreg package of Cattaneo, Crump, Farrell and Feng.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
mean = load("general-binstest").table().query("measure != 'size'")
mean = mean.assign(tuned=mean["measure"] == "power")
pairs = [
    (mean, "mean", "binstest"),
    (load("general-power").table(), "distribution", "permutation test"),
]
fig, axes = plt.subplots(1, 2)
for ax, (table, ours, theirs) in zip(axes, pairs, strict=True):
    wide = table.pivot(index=["tuned", "design"], columns="test", values="ours")
    assert wide[ours].mean() > wide[theirs].mean()
    for tuned, label in ((True, "used in tuning"), (False, "others")):
        ax.scatter(*wide.loc[tuned, [theirs, ours]].T.to_numpy(), label=label)
    ax.plot([0, 1], [0, 1], color="black", linewidth=0.8)
    ax.set(xlabel=f"power of {theirs}", ylabel=f'power with of="{ours}"')
axes[0].legend(loc="lower right")
plt.show()

# %% [markdown]
# `binstest` is better at some dips, and ours at gentle falls. Notebook 01's permutation test keeps its own
# merits: with independent rows of equal weight its level is exact in any sample, and it takes
# several covariates.
#
# ## 11. What is ours, and what is not
#
# | Part | Source |
# | --- | --- |
# | The Kendall weights; the suggestion to test second-order dominance | Lee, Linton and Whang (2009), and their Remark 2.1 |
# | Many bandwidths at once, with multipliers and moment selection | Chetverikov (2019), for the mean. Chetverikov, Wilhelm and Kim (2021) adapt the bandwidth for the distribution |
# | A penalty by width; the shortest significant windows | Dümbgen and Spokoiny (2001); Dümbgen (2002) |
# | Bins with controls and clusters | Cattaneo, Crump, Farrell and Feng (2024) |
# | Degrees of freedom; from $t$ to normal; borrowing a variance from other windows | Satterthwaite (1946); Wallace (1959); Smyth (2004) |
# | The band and the bound | Agresti and Coull (1998); Woodruff (1952); Zou and Donner (2008) |
# | Kendall weights on bins; the quantile's distance; the second adjustment for controls; every constant | Ours |
#
# Proposition 2 holds the bins and windows fixed, and covers section 5's plain test. We have no
# theorem for the refinements, or for bins that multiply with the sample. The evidence for them is
# the simulations.
#
# ## Exercises
#
# The solutions are folded.
#
# **1.** In section 2, give the five points the counts $k = (0, 0, 1, 2, 1)$. Find the weights and $T$ by
# hand. Why is a count of zero allowed?

# %% tags=["hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
# Point 3 has nothing to its left and 3 to its right, so its weight is -3. Point 4 is
# balanced. A zero only removes pairs from a sum of terms that are each at least zero.
a = kendall_weights(np.array([0, 0, 1, 2, 1]))
assert a.tolist() == [0, 0, -3, 0, 3]
assert a @ five == -9

# %% [markdown]
# **2.** Check Proposition 2 at work. Simulate a flat curve with 50 clusters of 8 rows, in which both $X$
# and $Y$ have a cluster effect. How often does the test of the mean reject, with and without `cluster=`?

# %% tags=["hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
rng, cluster = np.random.default_rng(3), np.arange(400) // 8
rejected = np.zeros(2)
for _ in range(200):
    x, y = rng.normal(size=(2, 50))[:, cluster] + rng.normal(size=(2, 400))
    for k, labels in enumerate((None, cluster)):
        test = monotonicity_test(x, y, of="mean", cluster=labels, rng=rng, **draws)
        rejected[k] += test.pvalue <= 0.05
assert rejected[1] / 200 < 0.08 < rejected[0] / 200
print("without: {:.3f}; with: {:.3f}".format(*rejected / 200))

# %% [markdown]
# **3.** Among Abadie's households, net financial assets rise with income on average. Does their lowest
# tenth rise too? Look at the curve, and explain it.

# %% tags=["hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
# It falls at first. The lowest tenth is in debt, and a higher income can carry more debt.
lowest = monotonicity_test("inc", "nettfa", of=0.1, data=savers, rng=1)
assert monotonicity_test("inc", "nettfa", of="mean", data=savers, rng=1).rises
assert lowest.falls[0].low < 11
assert lowest.curve.estimate[:10].max() < 0
lowest.plot()
plt.show()

# %% [markdown]
# **4.** The share of ones in a binary $Y$ falls from 0.4 to 0.1 as $x$ rises. Does its median fall? What if the
# share falls from 0.8 to 0.2? Use the two inequalities of section 7, then check.

# %% tags=["hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}
# In the first case the median is 0 throughout: q = 0 has F_L(0) > 1/2 and F_R(0-) = 0.
# In the second, q = 0 fails on the left and q = 1 on the right.
rng = np.random.default_rng(4)
x, chance = rng.random((2, 1000))
flat, falling = (
    monotonicity_test(x, chance < start + (end - start) * x, of=0.5, rng=1).pvalue
    for start, end in ((0.4, 0.1), (0.8, 0.2))
)
assert falling <= 0.05 < flat
print(f"p = {flat:.3f} and {falling:.3f}")
