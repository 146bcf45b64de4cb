"""What the scheduler does between institutions."""

from hub.supervision.sharing import share_verdicts
from hub.supervision.unassigned import look_for_owners

CHORES = [(share_verdicts, 0.5), (look_for_owners, 10)]
