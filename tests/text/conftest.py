import pytest

import kgjax
from tests.text.people import with_strangers


@pytest.fixture(scope="session")
def described():
    return kgjax.instant(with_strangers())
