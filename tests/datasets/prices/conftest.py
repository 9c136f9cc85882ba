import pytest

from hertzbank.datasets.prices.files import PriceRequest, read_prices


@pytest.fixture
def read(tmp_path):
    def read(lines, product="intraday", encoding="utf-8", **keys):
        path = tmp_path / "prices.csv"
        path.write_text(lines if isinstance(lines, str) else "\n".join(lines), encoding)
        return read_prices(PriceRequest(str(path), product, **keys))

    return read
