"""An old path, which goes once nothing imports it."""

from asktell.jobs.job import Failure as Failure
from asktell.jobs.job import Job as Job
from asktell.jobs.job import Report as Report
