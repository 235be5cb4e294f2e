"""The match by labels alone, for a template whose shape is not known."""

from estimators.sources.template import editing
from estimators.sources.template.aliases import suggestions
from estimators.sources.template.keyframes import MarkerFrames
from estimators.sources.template.matching import Assignment, Match
from estimators.sources.template.proportions import overall_size, placement
from estimators.sources.template.tuning import TUNING
from kinefit.errors import InputError, listed
from kinefit.formats.marker_map import MarkerMap
from kinefit.labels import match_labels
from kinefit.language import compile_model
from kinefit.model import Model

_FEWEST_MARKERS, _FEWEST_LANDMARKS = 4, 3


def match_by_name(model: Model, keyframes: MarkerFrames, pinned: MarkerMap) -> Match:
    """Each of the model's markers takes the label that the map, its name or an alias gives it."""
    mapped = {x: pinned[own] for x, own in match_labels(keyframes.labels, pinned).items()}
    if bodies := [label for label, name in mapped.items() if name and name not in model.markers]:
        raise InputError(
            f"the model {model.name!r} needs a landmark, not a segment, for {listed(bodies)}"
        )
    free = [label for label in keyframes.labels if label not in mapped]
    aliases = {
        name: x for x in free[::-1] for name in sorted(suggestions(x, model.markers, ()))[-1:]
    }
    named = match_labels(model.markers, free)
    labels = {name: x for name, x in aliases.items() if x not in named.values()} | named
    labels |= {name: label for label, name in mapped.items() if name}
    if len(labels) < _FEWEST_MARKERS:
        raise InputError(
            f"{len(labels)} of its labels are markers of the model {model.name!r}, which needs at "
            f"least {_FEWEST_MARKERS}. It knows {', '.join(model.markers)}. "
            "Map the labels with --markers, or fit with no model"
        )
    assignments = [
        Assignment(labels[name], segment.name, name, "map" if labels[name] in mapped else "label")
        for segment in model.segments
        for name in segment.markers
        if name in labels
    ]
    subject = compile_model(editing.trimmed(model, assignments, {}))
    if (placement(subject) <= TUNING.cluster_std).sum() < _FEWEST_LANDMARKS:
        raise InputError(
            f"the model {model.name!r} needs at least {_FEWEST_LANDMARKS} markers on bony "
            "landmarks, since wands and clusters alone do not show the anatomy. Fit with no model"
        )
    if not (size := overall_size(subject, keyframes.of(subject.markers))) > 0:
        raise InputError(f"no frame shows enough of the markers of {model.name!r} at once")
    return Match(keyframes, assignments, size, {}, {}, {}, [], [])
