"""Many independent tasks, on this machine's cores or on a cluster. Results do not depend on which."""

from msevo_core.batch.workers import LazyTasks as LazyTasks
from msevo_core.batch.workers import Workers as Workers
from msevo_core.batch.workers import usable_cores as usable_cores
