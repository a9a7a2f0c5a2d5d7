"""Monte-Carlo studies: `simulate` runs one, and `reproduce` runs those behind the paper's figures."""

from pbce import _moved
from pbce.studies._paper.claims import _PAPER_TRIALS as _PAPER_TRIALS  # for `pbce reproduce`
from pbce.studies._paper.claims import Claim
from pbce.studies._rebuild import _rebuild_outputs as _rebuild_outputs  # for `pbce report`
from pbce.studies._reporting.outputs import load
from pbce.studies._reproduce import reproduce
from pbce.studies._simulate import simulate
from pbce.studies._store.rows import DetailedRow, Row
from pbce.studies._trials.function import Told

__all__ = ["Claim", "DetailedRow", "Row", "Told", "load", "reproduce", "simulate"]

_moved.keep_old_names(__name__)
