from tests.market.conftest import market

__all__ = ["market"]
