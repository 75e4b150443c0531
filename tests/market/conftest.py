from itertools import count

import pytest

from tests.market.markets import Market


@pytest.fixture
def market(tmp_path):
    numbers = count()
    return lambda *args, **tables: Market(tmp_path / str(next(numbers)), *args, **tables)
