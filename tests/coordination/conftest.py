import pytest

from heatshift.protocol.broker import Broker
from tests.brokers import mosquitto_in


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with mosquitto_in(tmp_path_factory.mktemp("mosquitto")) as server:
        yield Broker.from_url(server.url)
