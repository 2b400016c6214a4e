"""Reference data that lies beside the checkout and is no part of it."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"the reference data ../shared/{relative} is not beside this checkout")
    return path
