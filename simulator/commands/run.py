"""`heatshift-sim run`: a fleet's day, offline."""

from ..study.question import Study
from .option_groups import with_options
from .options import Out, make_study


@with_options("study", make_study)
def run(out: Out, study: Study) -> None:
    """Simulate a fleet's day under each strategy, with no broker."""
    from ..offline import run_offline
    from ..study.carry_out import carry_out

    carry_out(study, run_offline, out)
