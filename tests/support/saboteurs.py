"""Forecasters for runs in regions. They have a module of their own, which the regions' processes import."""

from fusion_edge.actors import facts
from fusion_edge.actors.scheduling.views import Views
from fusion_edge.runtime.regions.recorder import RegionRecorder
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
