"""The progress bar."""

from typing import Any

from tqdm import tqdm


def progress_bar(progress: bool | None, total: int, unit: str, **options: Any) -> Any:
    """A bar on standard error; with None, only once the job has proved long."""
    options |= {"delay": 2} if progress is None else {"disable": not progress}
    return tqdm(total=total, unit=unit, leave=False, **options)
