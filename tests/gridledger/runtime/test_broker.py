import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from kombu import Connection

from gridledger.runtime.broker import Transport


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


@pytest.mark.parametrize(
    "damaged",
    [
        "substr(body, 1, 30)",
        "''",
        "'[]'",
        "'{}'",
        "'null'",
        "7",
        "x'00ff'",
        "CAST(x'7bff7d' AS TEXT)",
        "replace(body, 'properties', 'propert1es')",
        "replace(body, 'base64', 'base65')",
    ],
)
def test_a_damaged_message_is_dropped_and_the_others_go_through(file, damaged, caplog):
    send(1, 2, 3)
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(f"UPDATE message SET body = {damaged} WHERE id = 2")
    assert take_all() == [1, 3]
    assert caplog.text.count("damaged message") == 1


def test_a_file_whose_table_is_damaged_is_made_anew(file):
    with closing(sqlite3.connect(file)) as database:
        database.execute("CREATE TABLE message (id, queue, b0dy)")
    with pytest.raises(Transport.connection_errors):
        take_all()
    send("again")
    assert take_all() == ["again"]
