"""`test monotonicity` gives what the function gives."""

import json

import pytest

from mono.cli._main import main
from tests.general.samples import panel, run

DATA = panel().astype({"firm": int}).round(6)
FIRMS = DATA.firm.astype("category")


@pytest.fixture
def command(tmp_path, capsys):
    def command(flags, data=DATA):
        data.to_csv(path := tmp_path / "panel.csv", index=False)
        flags = f"--x x --y y --seed 1 --n-resamples 99 {flags}"
        status = main(["test", "monotonicity", str(path), *flags.split()])
        out, error = capsys.readouterr()
        return out if status == 0 else f"failed: {error}"

    return command


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--of mean --direction decreasing", {"of": "mean", "direction": "decreasing"}),
        ("--of second-order --workers 2", {"of": "second-order"}),
        ("--of 0.25 --x-range 0.1 inf", {"of": 0.25, "x_range": (0.1, 9)}),
        ("--sample-weight w --cluster firm", {"sample_weight": "w", "cluster": "firm"}),
        ("--of median --bins 4", {"of": 0.5, "bins": 4}),
        ("--cluster firm month", {"cluster": ["firm", "month"]}),
        ("--cluster firm --strata side", {"cluster": "firm", "strata": "side"}),
        ("--time month", {"time": "month"}),
        ("--by side trade", {"by": ["side", "trade"]}),
        ("--controls z", {"controls": "z"}),
        ("--controls firm trade", {"controls": ["firm", "trade"]}),
        ("--fixed-effects firm --cluster firm", {"controls": FIRMS, "cluster": "firm"}),
        (
            "--controls z --fixed-effects firm trade",
            {"controls": ["z", FIRMS, "trade"]},
        ),
        ("--controls firm z --fixed-effects firm", {"controls": ["z", FIRMS]}),
    ],
)
def test_each_flag_reaches_the_function(command, flags, options):
    assert json.loads(command(f"{flags} --json")) == run(DATA, **options).to_dict()


def test_a_missing_fixed_effect_drops_its_row(command):
    data = DATA.assign(firm=DATA.firm.where(DATA.index > 2))
    record = json.loads(command("--fixed-effects firm --json", data))
    assert record["notes"] == ["Rows dropped for a missing value: 3."]
    expected = run(DATA[3:], controls=FIRMS[3:])
    assert record["statistic"] == pytest.approx(expected.statistic)


def test_it_prints_the_summary_and_saves_the_figure(command, tmp_path):
    text = command(f"--cluster side --plot {tmp_path / 'curve.svg'}")
    for part in ("Monotonicity test", "Largest fall", "few clusters", "--seed 1"):
        assert part in text
    assert "95% band" in (tmp_path / "curve.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--of mode", "of must be"),
        ("--bins 1", "bins"),
        ("--of 50", "of, as a quantile"),
        ("--x z", "x must have one column"),
        ("--sample-weight z", "is negative"),
        ("--fixed-effects x", "the controls absorb x"),
        ("--fixed-effects frim", "'firm'"),
    ],
)
def test_a_mistake_names_its_cause(command, flags, message):
    error = command(flags)
    assert error.startswith("failed")
    assert message in error
