import pytest

from messages.client import DeskClient, ShopClient
from tests.ledger import profile
from workers.ledger.reads.shops import add_shops


@pytest.fixture
def shop(db):
    add_shops(db, [profile("a")])
    return ShopClient(db.redis, "a", prefix=db.keys.prefix)


@pytest.fixture
def desk(db):
    return DeskClient(db.redis, prefix=db.keys.prefix)
