"""Real homes and the real coordinator, over a network that loses, repeats and reorders."""

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from heatshift.prices import CostCurve
from heatshift.protocol.messages import Proposal, decode_from_aggregator, decode_from_home
from heatshift.protocol.participant import Participant
from heatshift.protocol.plan import Plan, to_digits
from heatshift_aggregator.coordination.coordinator import Coordinator
from heatshift_aggregator.coordination.ledger import Ledger
from heatshift_aggregator.coordination.turn_rules import Rules
from tests.coordination.helpers import NOW, move_one_slot, plan_of, summed_kw

HOMES = ("a", "b", "c")
SLOTS = 12
RULES = Rules(in_flight=3, gather_quiet_s=0)
homes = st.sampled_from(HOMES)
zones = st.lists(st.text("01", min_size=SLOTS, max_size=SLOTS), max_size=2)
positions = st.integers(0, 30)


class Neighbourhood(RuleBasedStateMachine):
    @initialize(limit_mw=st.sampled_from([None, 0.02]))
    def start(self, limit_mw):
        self.now = NOW
        self.coordinator = Coordinator(CostCurve(1000, 12, limit_mw), RULES)
        self.homes = {name: Participant(move_one_slot) for name in HOMES}
        self.wire = []
        self.open_run()
        for name in HOMES:
            self.declare(name, ["011110000000"])
        self.flow(6)

    @property
    def slot(self):
        return int(self.now // 900)

    def send(self, name, messages):
        self.wire += [("up", name, message.encode()) for message in messages]

    def collect(self):
        self.coordinator.tick(self.now)
        output = self.coordinator.drain()
        self.wire += [("down", name, message.encode()) for name, message in output.messages]
        if output.prices:
            self.wire += [("down", name, output.prices.encode()) for name in HOMES]

    def cost(self):
        run, entries = self.coordinator.run, self.coordinator.ledger.entries.values()
        start = max(run.first_slot, self.slot)
        net_kw = np.array(run.net_demand_kw[start - run.first_slot :])
        heating_kw = summed_kw([(e.first_slot, e.zones) for e in entries], start, len(net_kw))
        return self.coordinator.pricing.curve.cost(net_kw + heating_kw)

    def arrive(self, direction, name, payload):
        if direction == "down":
            self.send(name, self.homes[name].receive(decode_from_aggregator(payload), self.now))
            return
        message, entries = decode_from_home(payload), self.coordinator.ledger.entries
        held, cost = entries.get(name), self.cost()
        self.coordinator.receive(name, message, self.now)
        if held and entries[name] != held:
            assert entries[name].revision > held.revision
            assert not isinstance(message, Proposal) or self.cost() < cost
        self.collect()

    @rule(count=st.integers(1, 8))
    def flow(self, count):
        for _ in range(count):
            if self.wire:
                self.arrive(*self.wire.pop(0))

    @precondition(lambda self: self.wire)
    @rule(position=positions)
    def overtake(self, position):
        self.arrive(*self.wire.pop(position % len(self.wire)))

    @precondition(lambda self: self.wire)
    @rule(position=positions)
    def repeat(self, position):
        self.wire.append(self.wire[position % len(self.wire)])

    @precondition(lambda self: self.wire)
    @rule(position=positions)
    def lose(self, position):
        del self.wire[position % len(self.wire)]

    @rule(seconds=st.sampled_from([1, 5, 40, 900]))
    def wait(self, seconds):
        self.now += seconds
        for name, home in self.homes.items():
            self.send(name, home.poll(self.now))
        self.collect()

    @rule(name=homes, schedules=zones)
    def declare(self, name, schedules):
        plan = plan_of(*schedules, first_slot=self.slot) if schedules else Plan(self.slot)
        self.send(name, self.homes[name].declare(plan, self.now))

    @rule(name=homes, schedules=zones)
    def restart_home(self, name, schedules):
        self.now += 1
        self.homes[name] = Participant(move_one_slot)
        self.declare(name, schedules)

    @rule()
    def restart_aggregator(self):
        self.now += 1
        old = self.coordinator
        ledger = Ledger(dict(old.ledger.entries))
        self.coordinator = Coordinator(old.pricing.curve, RULES, ledger=ledger, run=old.run)
        self.coordinator.resume(self.now)
        self.collect()

    @precondition(lambda self: not self.coordinator.run.is_open)
    @rule()
    def open_run(self):
        net_kw = 10.0 + 7 * np.sin(np.arange(SLOTS) + self.now)
        self.coordinator.open_run(self.now, self.slot, net_kw)
        self.collect()

    @invariant()
    def demand_is_the_sum_of_schedules(self):
        ledger = self.coordinator.ledger
        entries = [(entry.first_slot, entry.zones) for entry in ledger.entries.values()]
        assert (ledger.heating_kw[:SLOTS] == summed_kw(entries, ledger.slot, SLOTS)).all()

    def is_quiet(self):
        in_step = all(home.in_step for home in self.homes.values())
        return in_step and not self.wire and not self.coordinator.run.is_open

    def teardown(self):
        """Once messages flow again, the run ends and the ledger holds what each home follows."""
        for _ in range(200):
            self.flow(1000)
            if self.is_quiet():
                break
            self.wait(20)
        assert self.is_quiet()
        assert (np.diff(self.coordinator.run.cost_by_round) <= 0).all()
        for name, home in self.homes.items():
            followed = tuple((3.0, to_digits(schedule)) for schedule in home.plan.schedules)
            held = self.coordinator.ledger.entries[name]
            assert held[:3] == (home.revision, home.plan.first_slot, followed)


TestNeighbourhood = Neighbourhood.TestCase
TestNeighbourhood.settings = settings(
    max_examples=80,
    stateful_step_count=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
