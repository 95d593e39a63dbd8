"""Vehicles that keep to VDA 5050, in the process and on a clock of their own, with a master to drive them."""

import json
import math
import random
from itertools import combinations

from examples.simulated_fleet import on_their_starts
from ftrv_pipeline.fleet.master.master import Master
from tests.fleet.exports.formats import check_order

STEP = 0.25


class Cart:
    """It asserts that each message keeps the standard's rules, and that no base ends on an action."""

    def __init__(self, name, x, y, speed=1.0, version="2.1"):
        self.name, self.at, self.speed, self.version = name, complex(x, y), speed, version
        self.order, self.update, self.last, self.ahead = "", 0, {"nodeId": "", "sequenceId": 0}, []
        self.end, self.statuses, self.todo, self.errors, self.more = None, {}, [], [], {}
        self.charge, self.charging, self.drain, self.fill = 1.0, False, 0.0, 0.0
        self.is_silent = self.driving = self.fails = self.rejects = False
        self.received, self.passed, self.done = [], [], []

    def receive(self, topic, message):
        self.received.append(message)
        assert message["serialNumber"] == self.name and message["version"] == f"{self.version}.0"
        if topic == "instantActions":
            (action,) = message["actions"]
            self.charging = action["actionType"] == "startCharging"
            assert not (self.charging and self.ahead)
            self.statuses[action["actionId"]] = "FINISHED"
            return
        check_order(message)
        first, *rest = message["nodes"]
        assert not self.charging and not message["nodes"][-1]["actions"]
        if self.rejects:
            self.errors.append({"errorType": "orderError", "errorDescription": "no such action"})
            return
        if message["orderId"] != self.order:
            assert not self.ahead and message["orderUpdateId"] == 0 and abs(where(first) - self.at) < 0.5
            self.statuses, rest = {}, message["nodes"]
        elif message["orderUpdateId"] == self.update:
            return
        else:
            assert message["orderUpdateId"] > self.update and first == self.end
        self.order, self.update, self.end = message["orderId"], message["orderUpdateId"], message["nodes"][-1]
        self.ahead, self.errors = self.ahead + rest, []
        self.statuses |= {action["actionId"]: "WAITING" for node in rest for action in node["actions"]}

    def move(self, seconds):
        self.charge = min(self.charge + seconds * (self.fill if self.charging else -self.drain), 1)
        self.driving = False
        if self.todo:
            name, kind, left = self.todo.pop(0)
            self.statuses[name] = "RUNNING" if left > seconds else "FAILED" if self.fails else "FINISHED"
            if left > seconds:
                self.todo.insert(0, (name, kind, left - seconds))
            elif not self.fails:
                self.done.append((kind, self.last["nodeId"]))
        elif self.ahead:
            way, reach = where(self.ahead[0]) - self.at, self.speed * seconds
            self.driving = abs(way) > reach + 1e-9
            self.at += way * reach / abs(way) if self.driving else way
            if not self.driving:
                if self.ahead[0]["nodeId"] != self.last["nodeId"]:
                    self.passed.append(self.ahead[0]["nodeId"])
                self.last = self.ahead.pop(0)
                actions = self.last["actions"]
                self.todo = [
                    (a["actionId"], a["actionType"], a["actionParameters"][0]["value"]) for a in actions
                ]

    def state(self):
        position = {"x": self.at.real, "y": self.at.imag, "mapId": "map"}
        state = {
            "serialNumber": self.name,
            "orderId": self.order,
            "orderUpdateId": self.update,
            "lastNodeId": self.last["nodeId"],
            "lastNodeSequenceId": self.last["sequenceId"],
            "nodeStates": [{key: node[key] for key in ("nodeId", "sequenceId")} for node in self.ahead],
            "driving": self.driving,
            "actionStates": [{"actionId": name, "actionStatus": one} for name, one in self.statuses.items()],
            "errors": self.errors,
        }
        if self.version == "3.0":
            power = {"stateOfCharge": 100 * self.charge, "charging": self.charging}
            return state | {"mobileRobotPosition": position, "powerSupply": power} | self.more
        power = {"batteryCharge": 100 * self.charge, "charging": self.charging}
        return state | {"agvPosition": position, "batteryState": power} | self.more


def where(node):
    return complex(node["nodePosition"]["x"], node["nodePosition"]["y"])


class Yard:
    """`loss` is the chance that a message is lost. `reliefs` makes those of a new master."""

    def __init__(self, strategy, carts=None, *, reliefs=lambda: None, loss=0.0, **settings):
        version = settings.get("vda_version", "2.1")
        starts = on_their_starts(strategy, 1.0)
        self.carts = carts or [Cart(one.name, one.x, one.y, version=version) for one in starts]
        self.strategy, self.settings, self.reliefs, self.loss = strategy, settings, reliefs, loss
        self.now, self.rng, self.said, self.visits = 0.0, random.Random(0), [], []
        self.least_distance, self.least_charge = math.inf, 1.0
        self.restart()

    def restart(self, **changes):
        self.settings |= changes
        self.master = Master(
            self.strategy,
            [cart.name for cart in self.carts],
            say=self.said.append,
            visited=lambda robot, place: self.visits.append((self.now, place, robot)),
            reliefs=self.reliefs(),
            **self.settings,
        )
        self.master.listen(self.now)

    def run(self, seconds, *, with_master=True):
        for _ in range(round(seconds / STEP)):
            self.now += STEP
            for robot, cart in enumerate(self.carts):
                cart.move(STEP)
                if with_master and not cart.is_silent and self.rng.random() >= self.loss:
                    self.master.hear(robot, "state", json.dumps(cart.state()).encode(), self.now)
            for robot, topic, message in self.master.step(self.now) if with_master else ():
                if self.rng.random() >= self.loss:
                    self.carts[robot].receive(topic, json.loads(json.dumps(message)))
            distances = (abs(one.at - other.at) for one, other in combinations(self.carts, 2))
            self.least_distance = min([self.least_distance, *distances])
            self.least_charge = min(self.least_charge, *(cart.charge for cart in self.carts))
            if self.master.is_done:
                break
        return self

    @property
    def words(self):
        return "\n".join(self.said)
