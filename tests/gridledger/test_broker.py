from concurrent.futures import ThreadPoolExecutor

import pytest
from kombu import Connection

from gridledger.broker import Transport


@pytest.fixture(autouse=True)
def file(settings, tmp_path):
    settings.HOME = tmp_path
    return tmp_path / "broker.sqlite3"


def send(*messages, queue="jobs"):
    with Connection(transport=Transport) as broker:
        for message in messages:
            broker.SimpleQueue(queue).put(message)


def take_all(queue="jobs"):
    taken = []
    with Connection(transport=Transport) as broker:
        while message := broker.default_channel.basic_get(queue, no_ack=True):
            taken.append(message.payload)
    return taken


def test_each_queue_gives_its_messages_once_and_in_order():
    send(1, 2, 3)
    send("other", queue="upkeep")
    assert (take_all(), take_all(), take_all("upkeep")) == ([1, 2, 3], [], ["other"])


def test_workers_that_compete_share_the_messages():
    send(*range(100))
    with ThreadPoolExecutor(3) as pool:
        shares = list(pool.map(take_all, ["jobs"] * 3))
    assert sorted(message for share in shares for message in share) == list(range(100))


def test_a_damaged_file_is_made_anew(file):
    file.write_bytes(b"left by a power cut" * 100)
    with pytest.raises(Transport.connection_errors):
        take_all()
    send("again")
    assert take_all() == ["again"]
