"""The marks on an axis, in a variable's units. Imported only when a plot is drawn."""

import datetime
from collections.abc import Callable, Sequence

from matplotlib import dates, ticker
from matplotlib.axis import Axis, XAxis


def in_full(axis: Axis, largest: float) -> None:
    """Write 20200115 out, with neither an offset nor an exponent, if there is room."""
    formatter = axis.get_major_formatter()
    if isinstance(formatter, ticker.ScalarFormatter) and 1e4 <= largest < 1e9:
        formatter.set_useOffset(False)
        formatter.set_scientific(False)
        if largest >= 1e6:
            axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))


def in_words(axis: Axis, texts: Callable[..., list[str]]) -> None:
    """Use a few marks, since their texts are long."""
    axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2.5, 5, 10]))
    if isinstance(axis, XAxis):
        axis.set_tick_params(labelrotation=20)
    axis.set_major_formatter(
        lambda value, _: texts(value, *axis.get_majorticklocs())[0]
    )


def at_categories(axis: Axis, labels: Sequence[str]) -> None:
    """Mark the categories, or about ten of them."""
    shown = {
        float(place): label.replace("$", r"\$") for place, label in enumerate(labels)
    }
    axis.set_major_locator(ticker.MaxNLocator(10, integer=True, min_n_ticks=1))
    axis.set_major_formatter(lambda value, _: shown.get(value, ""))


def at_dates(axis: Axis, zone: datetime.tzinfo | None) -> None:
    """Mark days since 1970 as dates."""
    axis.axis_date(zone)
    locator = dates.AutoDateLocator(zone, minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    axis.set_major_locator(locator)
    axis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))  # type: ignore[no-untyped-call]
