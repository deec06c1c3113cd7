from priooh._distributions.derived_counts import Ahead as Ahead
from priooh._distributions.derived_counts import LessOne as LessOne
from priooh._distributions.geometric import Geometric as Geometric
