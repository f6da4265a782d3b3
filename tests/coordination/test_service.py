"""The service on a real broker, with homes that behave and homes that do not."""

import asyncio
import time
from dataclasses import replace

import pytest

from heatshift.errors import HeatshiftError, InputError
from heatshift.protocol import topics
from heatshift.protocol.broker import Broker
from heatshift.protocol.messages import Presence, Verdict, decode_from_aggregator
from heatshift.protocol.session import Session
from heatshift_aggregator.coordination.store import Store
from heatshift_aggregator.embedded_broker import embedded_broker
from heatshift_aggregator.service import Ending, Service, Settings
from tests.brokers import mosquitto_in, wait_until
from tests.coordination.helpers import CURVE, declaration
from tests.coordination.on_a_broker import RULES, Roster, home, soon, until


@pytest.fixture
def settings(tmp_path, broker):
    return Settings(tmp_path, CURVE, broker, rules=RULES)


def is_flat(participant):
    return participant.in_step and sum(participant.plan.schedules).max() == 1


async def test_with_nothing_but_a_folder_a_first_home_gets_a_run(tmp_path):
    with Service(Settings(tmp_path, CURVE, embedded_port=0, rules=RULES)) as service:
        await until(lambda: service.status().final_prices)
        status = service.status()
        assert (status.run.ending, status.outlook.forecast_missing.all()) == (Ending.NO_HOMES, True)
        assert status.outlook.first_slot + len(status.outlook.prices) > soon() + 96
        assert time.time() - 60 < status.next_run <= time.time() + 3600
        async with home(Broker.from_url(status.broker_url), "a") as participant:
            await until(lambda: is_flat(participant) and participant.prices.final)
            assert participant.aggregator_online
        assert [each.entry.revision for each in service.homes()] == [participant.revision]


async def test_a_late_will_does_not_leave_the_aggregator_looking_dead(settings, broker):
    with Service(settings):
        heard = []
        other = await Session.open(broker, [topics.PRESENCE], lambda _, body: heard.append(body))
        await until(lambda: heard and b"true" in heard[-1])
        heard.clear()
        other.publish(topics.PRESENCE, Presence(online=False).encode(), retain=True)
        await until(lambda: len(heard) > 1 and b"true" in heard[-1])
        await other.close()


async def test_the_embedded_broker_takes_a_crowd_and_sends_each_only_its_own(caplog):
    heard = []
    async with embedded_broker() as broker:
        sender = await Session.open(broker, [topics.PRICES], lambda *message: heard.append(message))
        sender.publish(topics.PRICES, b"retained", retain=True)
        await until(lambda: heard)
        heard.clear()

        async def join(index):
            await asyncio.sleep(index / 1000)
            return await Session.open(broker, [f"own/{index}"], lambda *sent: heard.append(sent))

        crowd = await asyncio.gather(*map(join, range(30)))
        sender.publish("own/7", b"hello")
        assert await until(lambda: heard) == [("own/7", b"hello")]
        await asyncio.gather(*(session.close() for session in (sender, *crowd)))
    assert not caplog.text


def test_runs_open_on_the_timetable(settings):
    with Service(replace(settings, run_every_minutes=0.005)) as service:
        assert wait_until(lambda: len(service.runs()) >= 2)


async def test_bad_messages_are_dropped_and_counted_and_other_homes_do_not_notice(settings, broker):
    roster = Roster(good=6.0, bad=3.0, noisy=3.0)
    fine = declaration("0000", revision=5, first_slot=soon()).encode()
    with Service(settings, roster) as service:
        sender = await Session.open(broker, [], print)
        sender.publish(topics.up("stranger"), fine)
        for payload in (
            fine,
            fine + b" " * 1_000_000,
            fine[:-1],
            fine.replace(b"3.0", b"NaN"),
            declaration(revision=6, first_slot=soon(), power_kw=3.1).encode(),
            declaration(revision=4, first_slot=soon()).encode(),
            declaration(revision=7, first_slot=5).encode(),
            declaration("", revision=8, first_slot=soon()).encode(),
        ):
            sender.publish(topics.up("bad"), payload)
        async with home(broker, "good") as participant:
            for _ in range(500):
                sender.publish(topics.up("noisy"), b"?")
            await until(lambda: is_flat(participant) and service.status().dropped["flooding"] > 300)
        await sender.close()
        dropped = service.status().dropped
        assert [each.id for each in service.homes()] == ["good"]
    once = ("oversized", "non_finite", "over_power", "out_of_range", "not_enrolled")
    assert [dropped[reason] for reason in once] == [1] * 5
    assert dropped["malformed"] > 1
    assert dropped["replayed"] >= 1


async def test_a_revoked_home_leaves_the_ledger_whether_or_not_the_server_is_up(settings, broker):
    roster = Roster(a=6.0, b=6.0)
    with Service(settings, roster) as service:
        async with home(broker, "a"), home(broker, "b"):
            await until(lambda: service.status().homes == 2)
            del roster.enrolled["a"]
            roster.changed = ["a"]
            await until(lambda: service.home("a") is None)
            assert service.status().outlook.after_mw.sum() == pytest.approx(0.009)
    with Service(settings, Roster(b=5.0)) as service:
        assert service.homes() == []


async def test_a_full_disk_gives_an_error_and_no_false_verdict_and_mends(
    settings, broker, monkeypatch, caplog
):
    def limit_pages(pages):
        def commit(store, *changes):
            store._db.execute(f"PRAGMA max_page_count = {pages}")
            real_commit(store, *changes)

        monkeypatch.setattr(Store, "commit", commit)

    def hear(topic, payload):
        if isinstance(message := decode_from_aggregator(payload), Verdict) and message.accepted:
            accepted.add(topics.home_of(topic))

    def declare_the_rest():
        for name in names - accepted:
            sender.publish(topics.up(name), declaration("1" * 192, first_slot=soon()).encode())

    real_commit, accepted, names = Store.commit, set(), {f"home{index}" for index in range(100)}
    with Service(replace(settings, automatic_runs=False)) as service:
        sender = await Session.open(broker, [topics.down("+")], hear)
        limit_pages(1)
        declare_the_rest()
        assert "disk is full" in await until(lambda: service.status().storage_error)
        with pytest.raises(HeatshiftError, match="disk is full"):
            service.start_run()
        await asyncio.sleep(0.2)
        assert accepted <= {each.id for each in service.homes()} < names
        limit_pages(10**6)
        await until(lambda: service.status().storage_error is None)
        declare_the_rest()
        await until(lambda: accepted == names)
        await sender.close()
        assert len(service.homes()) == len(names)
    assert caplog.text.count("disk is full") == 1


def test_a_second_server_on_the_same_folder_is_refused(settings):
    with Service(settings) as first:
        with pytest.raises(HeatshiftError, match="another aggregator"), Service(settings):
            pass
        assert first.status().storage_error is None
    with pytest.raises(HeatshiftError, match="has stopped"):
        first.status()


def test_the_operators_changes_apply_at_once_and_outlast_a_restart(settings):
    first_slot, settings = soon(), replace(settings, automatic_runs=False)
    with Service(settings) as service:
        service.start_run(first_slot=first_slot, slots=2)
        service.set_net_demand(first_slot, [1, 3])
        service.set_peak_limit(2)
        with pytest.raises(InputError):
            service.set_peak_limit(-1)
        before = service.status().outlook
        assert (before.prices > before.energy_prices).tolist() == [False, True]
    with Service(settings) as service:
        assert service.status().outlook.prices.tolist() == before.prices.tolist()
    with Service(replace(settings, curve=replace(CURVE, peak_limit_mw=9))) as service:
        assert service.status().curve.peak_limit_mw == 9


def test_the_service_starts_without_its_broker_and_finds_it_later(tmp_path):
    server = mosquitto_in(tmp_path)
    with Service(Settings(tmp_path, CURVE, Broker.from_url(server.url), rules=RULES)) as service:
        assert "cannot reach" in service.status().broker_error
        with server:
            assert wait_until(lambda: service.status().final_prices)
