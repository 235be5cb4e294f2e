"""What a finished match leaves in doubt."""

from collections.abc import Sequence

import numpy as np

from estimators.sources.template.registration import Hypotheses, Registration
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import listed
from kinefit.finding import Finding


def map_findings(
    fit: Registration, best: Hypotheses, labels: Sequence[str], mapped: Array
) -> list[Finding]:
    """The entries of a map that the geometry overrules, once they count only as labels do.

    A marker that then moves from one landmark to another makes the result wrong. One that moves
    to another segment, or to none, leaves it in doubt.
    """
    if not mapped.any():
        return []
    figure, sites = fit.figure, fit.evidence.sites
    sites = np.where(mapped[:, None], sites.clip(max=0.0), sites)
    free = Registration(figure, fit.points_seen, fit.evidence._replace(sites=sites))
    said = best.site[0]
    found = free.anneal(best, TUNING.near_blur, TUNING.fine_blur, TUNING.rounds).site[0]
    wrong = (said != found) & (np.maximum(said, found) < len(figure.landmarks))
    moved = np.flatnonzero(mapped & (wrong | (figure.bearer[said] != figure.bearer[found])))
    if not len(moved):
        return []
    places = [figure.sites[site] or "no segment" for site in found]
    entries = [f"{labels[i]} (on {places[i]}, not {figure.sites[said[i]]})" for i in moved]
    cause = f"The map puts these markers where they do not lie: {listed(entries)}."
    grade, names = "poor" if wrong[moved].any() else "fair", tuple(labels[i] for i in moved)
    return [Finding("labels", grade, cause, "Correct those entries, or remove them.", names)]


def rival_finding(fit: Registration, sites: Array, rival: Array, labels: Sequence[str]) -> Finding:
    """That another match, with other `sites` for many markers, is nearly as good."""
    segments = np.array([*fit.figure.segments, "no segment"])[fit.figure.bearer]
    i = int((segments[sites] != segments[rival]).argmax())
    cause = (
        f"The markers fit a person nearly as well in another way, with {labels[i]} on "
        f"{segments[rival[i]]} and not on {segments[sites[i]]}."
    )
    remedy = "Check the assignments; --markers corrects them."
    return Finding("labels", "fair", cause, remedy, (labels[i],))
