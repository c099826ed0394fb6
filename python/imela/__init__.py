"""A small modelling language and solver for smooth constrained optimisation.

>>> model = Model('''
...     param target = [0, 0]
...     var x[2]
...     minimize sumsq(x - target)
...     subject to disc: sumsq(x) <= 1
... ''')
>>> solution = model.set(target=[3, 4]).solve()
>>> solution.status, solution["x"].round(4), round(solution.dual("disc"), 4)
('solved', array([0.6, 0.8]), -4.0)
"""

from _imela.native import VERSION, ModelError

from ._model import Model, ModelWarning
from ._records import LocalSolution, Progress, Residuals, Stage, Status
from ._solution import Solution

__version__: str = VERSION
__all__ = [
    "LocalSolution",
    "Model",
    "ModelError",
    "ModelWarning",
    "Progress",
    "Residuals",
    "Solution",
    "Stage",
    "Status",
]
