"""An old path, which goes once nothing imports it."""

from asktell.storage.study.claims import Claim as Claim
from asktell.storage.study.claims import stop_file as stop_file
from asktell.storage.study.claims import this_worker as this_worker
