"""`auto`: a portfolio of searches over one archive, and an allocator that shares the budget among them."""

from asktell.algorithms.auto.allocator import Allocator
from asktell.algorithms.auto.front.allocator import FrontAllocator
from asktell.core.optimizer import Optimizer, method
from asktell.core.search import Context, Search


@method("auto")
class Auto(Optimizer):
    """The default. It needs no settings: it goes by the space, the budget and the results."""

    _takes_several_objectives = True

    def _search(self, context: Context) -> Search:
        if context.objective_count > 1:
            return FrontAllocator(context)
        return Allocator(context)
