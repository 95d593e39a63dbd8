"""A master control for VDA 5050 (2.1), in which `Dispatcher` decides how much of each order is released.

    python examples/vda5050_master.py STRATEGY

The strategy needs a positive `agent.clearance`, and a map in metres and seconds. The vehicles are simulated,
and stop at random. With real ones, publish each order over MQTT, and pass each state message to
`Master.on_state`. This has not been tried on a real fleet.
"""

import itertools
import random
import sys
from datetime import UTC, datetime

from ftrv_pipeline import Dispatcher, Follower, load_strategy

AHEAD = 5.0
"""Seconds by which a base may run ahead of the timetable, so that a vehicle need not brake at each node."""


class Order:
    """One vehicle's endless order. Each update begins at the last node released, and extends the base."""

    def __init__(self, strategy, seed, agent):
        self.serial, self.dwell_action = f"robot_{agent}", "inspect"
        self.follower = Follower(strategy, seed, agent)
        self.left, self.ahead = self.follower.start, self.follower.next_stopover()
        self.times = {}  # By sequenceId: when the plan comes to the node, and when it leaves.
        self.sequence, self.updates = itertools.count(0, 2), itertools.count()
        self.last, self.until = None, -1.0

    def extend(self, until):
        """The message that releases the plan up to a time, or None if that adds no node."""
        if until <= self.until:
            return None
        nodes, self.until = [], until
        while (stop := self.ahead).time <= until:
            nodes.append(self.node(stop.name, stop.x, stop.y, stop.level, stop.time, stop.leave, stop.dwell))
            self.left, self.ahead = stop._replace(time=stop.leave), self.follower.next_stopover()
        if until > self.left.time:
            # Vehicles stop only at nodes. Without one on the lane, a full ring of them would wait for ever.
            tail, head = self.left, self.ahead
            share = (until - tail.time) / (head.time - tail.time)
            x, y = tail.x + share * (head.x - tail.x), tail.y + share * (head.y - tail.y)
            nodes.append(self.node(f"{tail.name}:{head.name}:{share:.4f}", x, y, tail.level, until, until, 0))
        if not nodes:
            return None
        nodes, self.last = [self.last, *nodes] if self.last else nodes, nodes[-1]
        edges = [
            {"edgeId": f"{a['nodeId']}-{b['nodeId']}", "sequenceId": a["sequenceId"] + 1, "released": True}
            | {"startNodeId": a["nodeId"], "endNodeId": b["nodeId"], "actions": []}
            for a, b in itertools.pairwise(nodes)
        ]
        number, now = next(self.updates), datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%f")[:-4] + "Z"
        header = {"headerId": number, "timestamp": now, "version": "2.1.0", "manufacturer": "example"}
        order = {"serialNumber": self.serial, "orderId": "patrol", "orderUpdateId": number}
        return header | order | {"nodes": nodes, "edges": edges}

    def node(self, name, x, y, level, arrives, leaves, dwell):
        number = next(self.sequence)
        self.times[number] = arrives, leaves
        action = {"actionType": self.dwell_action, "actionId": f"dwell-{number}", "blockingType": "HARD"}
        actions = [action | {"actionParameters": [{"key": "duration", "value": dwell}]}] if dwell else []
        node = {"nodeId": name, "sequenceId": number, "released": True, "actions": actions}
        return node | {"nodePosition": {"x": x, "y": y, "mapId": level or "map"}}

    def progress(self, state):
        """How far a vehicle has got in its plan, by its state message."""
        reached = state["lastNodeSequenceId"]
        self.times = {number: times for number, times in self.times.items() if number >= reached}
        if reached not in self.times:  # An old message.
            return 0.0
        arrives, leaves = self.times[reached]
        mine = (one for one in state["actionStates"] if one["actionId"] == f"dwell-{reached}")
        return min(leaves, self.until) if all(one["actionStatus"] == "FINISHED" for one in mine) else arrives


class Master:
    """States go in, and orders come out. The first order says where each vehicle has to stand."""

    def __init__(self, strategy, seed=0):
        self.dispatcher = Dispatcher(strategy, seed)
        self.orders = [Order(strategy, seed, agent) for agent in range(strategy.agents)]

    def on_state(self, agent, state):
        self.dispatcher.report(agent, self.orders[agent].progress(state))

    def next_order(self, agent, now):
        return self.orders[agent].extend(min(self.dispatcher.cleared(agent), now + AHEAD))


class Vehicle:
    """A stand-in. In a step it finishes its node's action, or leaves the node, or reaches the next."""

    def __init__(self, order):
        self.base, self.driving, self.inspected, self.inspections = list(order["nodes"]), False, False, 0

    def accept(self, order):
        if order["nodes"][0] != self.base[-1]:
            raise ValueError("An update must begin at the end of the base.")
        self.base += order["nodes"][1:]

    def step(self):
        if self.base[0]["actions"] and not self.inspected:
            self.inspected, self.inspections = True, self.inspections + 1
        elif self.driving:
            self.base, self.driving, self.inspected = self.base[1:], False, False
        else:
            self.driving = len(self.base) > 1

    def state(self):
        node, status = self.base[0], "FINISHED" if self.inspected else "RUNNING"
        actions = [{"actionId": one["actionId"], "actionStatus": status} for one in node["actions"]]
        return {"lastNodeSequenceId": node["sequenceId"], "actionStates": actions}


def patrol(master, seconds, rng):
    """Yield the vehicles after each of their steps, with the order that was then sent, if any."""
    vehicles = [Vehicle(order.extend(0.0)) for order in master.orders]
    stopped_until = [0] * len(vehicles)
    for now, (agent, vehicle) in itertools.product(range(seconds), enumerate(vehicles)):
        if rng.random() < 0.01:
            stopped_until[agent] = now + rng.randrange(30)
        for _ in range(3 if now >= stopped_until[agent] else 0):
            vehicle.step()
            master.on_state(agent, vehicle.state())
            if order := master.next_order(agent, now):
                vehicle.accept(order)
            yield vehicles, order


if __name__ == "__main__":
    master = Master(load_strategy(sys.argv[1]))
    *_, (vehicles, _) = patrol(master, 600, random.Random(0))
    dispatcher = master.dispatcher
    print("After 600 s:")
    for agent, time in sorted(dispatcher.reports.items()):
        print(f"Agent {agent} is at {time:g} s of its plan, with {vehicles[agent].inspections} inspections.")
        print(f"  Cleared to {dispatcher.cleared(agent):g} s: {dispatcher.blocker(agent) or 'all is free'}.")
