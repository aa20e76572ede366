"""Plug-ins for runs in regions. They have a module of their own, which the regions' processes import."""

import os
import time

import numpy as np
from fusion_edge.actors import facts
from fusion_edge.actors.scheduling.views import Views
from fusion_edge.runtime.regions.recorder import RegionRecorder
from fusion_edge.runtime.regions.run import RegionRun
from fusion_edge.runtime.regions.wire import RegionWire
from fusion_edge.runtime.rounds.recorder import Recorder


class Saboteur:
    """A forecaster, and so a way into each region's process. There it makes actors misbehave at borders."""

    def __init__(self, fault):
        self.fault = fault

    def forecast(self, history, next_time):
        fault = self.fault

        def on_report(recorder, host, report, at_s):
            own = Views.own_actors = recorder._own_actors
            own_users = {user.task.user for user in recorder.scheduling._users}
            for index, (actor, when_s, fact) in enumerate(report.facts):
                if fault == "forgets guests" and isinstance(fact, facts.Serving):
                    users = tuple(user for user in fact.users if user in own_users)
                    report.facts[index] = actor, when_s, fact.model_copy(update={"users": users})
            if fault == "hears no notice":
                report.arrivals[:] = [arrival for arrival in report.arrivals if arrival[0] in own]
            if fault == "hides answers":
                report.sent[:] = [sent for sent in report.sent if sent.role != "answer" or sent.to in own]
            Recorder.on_report(recorder, host, report, at_s)

        RegionRecorder.on_report = on_report
        if fault == "stays home" and not hasattr(Views, "true_prospects"):
            Views.true_prospects = Views.prospects
            Views.prospects = lambda views, *more: {
                name: own for name, own in views.true_prospects(*more).items() if name in views.own_actors
            }
        return 10


class Broken:
    def forecast(self, history, next_time):
        raise KeyError("weights")


class DiesAfterPosting:
    """A forecaster. Region 2's process ends once its neighbours have its parcels, and before the barrier."""

    def forecast(self, history, next_time):
        def exchange(run, parcels):
            if run.world.region.number != 2:
                return run.true_exchange(parcels)
            peers, barrier = run._conductor.peers, (run.world.round, run._conductor.barrier)
            run._post(barrier, [(peers[to], own) for to, own in parcels.items()])
            os._exit(1)

        if not hasattr(RegionRun, "true_exchange"):
            RegionRun.true_exchange, RegionRun._exchange = RegionRun._exchange, exchange
        return 10


class OneWayNetwork:
    """A forecaster, after whose first call nothing that region 1 publishes gets to another region."""

    def forecast(self, history, next_time):
        if not hasattr(RegionWire, "true_publish"):
            RegionWire.true_publish = RegionWire._publish
            RegionWire._publish = lambda wire, to, frame: (
                (wire._name != "region-1" or to == "region-1") and wire.true_publish(to, frame)
            )
        return 10


class SlowInRegions:
    """A radio model that is quick only in the process that made it, which is the root."""

    def __init__(self):
        self.root = os.getpid()

    def loss_db(self, antenna, users_m):
        for _ in range(3000 * (os.getpid() != self.root)):
            time.sleep(0.01)
        return np.full(len(users_m), 80.0)
