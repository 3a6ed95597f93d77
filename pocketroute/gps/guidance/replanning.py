"""Planning under a journey's terms, from wherever the traveller has come to."""

from collections.abc import Sequence

from overlay.metric.overlayfile import OverlayFile
from pocketroute.base.places import Place
from pocketroute.routing.planner import plan_route
from pocketroute.routing.route import Route
from pocketroute.routing.terms import Terms
from pocketroute.store.session import Session


class Replanner:
    """What finds the best routes under one journey's terms.

    Attributes:
        elapsed_s: How long the journey has lasted. A departure time moves on by so much.
    """

    def __init__(self, session: Session, terms: Terms) -> None:
        self.session, self.terms, self.elapsed_s = session, terms, 0.0

    @property
    def is_timed(self) -> bool:
        return self.terms.options is not None and self.terms.options.depart is not None

    def route(self, overlay: OverlayFile, places: Sequence[Place]) -> Route:
        _, _, radius_m, may_turn_back, options = self.terms
        if options is None:
            return plan_route(self.session, overlay, places, radius_m, may_turn_back)
        from pocketroute.guided.request import guided_route

        if self.is_timed:
            from pocketroute.guided.timed.moments import later

            options = options._replace(depart=later(options.depart, self.elapsed_s))
        return guided_route(self.session, overlay, places, radius_m, may_turn_back, options)
