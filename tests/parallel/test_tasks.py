import pytest

from mono.parallel import _tasks


@pytest.mark.parametrize(
    ("seconds", "sizes"),
    [(2.0, [1] * 200), (2**-4, [1] + [8] * 24 + [7]), (2**-20, [1, 8, 64, 127])],
)
def test_a_task_is_cut_to_what_its_items_cost(monkeypatch, seconds, sizes):
    monkeypatch.setattr(
        _tasks, "_timed", lambda _, key, piece: (seconds * len(piece), len(piece))
    )
    assert list(_tasks.spread(_tasks.ThisProcess(), None, {"a": range(200)})) == sizes


def test_tasks_that_finish_out_of_order_are_put_back_in_order():
    class Backwards:
        def map(self, function, tasks):
            return ((task, function(*task)) for task in reversed(list(tasks)))

    work = {"a": range(3, 6), "none": range(4, 4), "b": range(0, 25, 10)}
    pieces = _tasks.spread(Backwards(), lambda key, piece: (key, *piece), work)
    assert list(pieces) == [
        ("b", 0),
        ("b", 10),
        ("b", 20),
        ("a", 3),
        ("a", 4),
        ("a", 5),
    ]
