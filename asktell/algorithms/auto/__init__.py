"""`auto`: several kinds of searcher share the budget, and the one that is paying off gets the most."""

from asktell.algorithms.auto.scheduler import Scheduler
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Search


@method("auto")
class Auto(Optimizer):
    """The default. It needs no settings: it goes by the space, the budget and the results."""

    def _search(self, context: Context) -> Search:
        return Scheduler(context)
