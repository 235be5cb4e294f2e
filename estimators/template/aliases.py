"""Other laboratories' names for the markers of the `human` model."""

import re
from collections.abc import Iterable

from kinefit.labels import match_labels, split_label

# Without punctuation, in capitals. From ASI on, each takes a side, which stands first or last.
_ALIASES = {
    "SACR": "SACRUM SACRAL VSACRAL VSAC SAC",
    "C7": "CV7",
    "T10": "TV10",
    "CLAV": "SJN SNJ IJ JN",
    "STER": "STERNUM",
    "STRN": "SXS PX XIPH XYPH",
    "HEAD": "TOPHEAD HEADTOP",
    "ASI": "ASIS IAS",
    "PSI": "PSIS IPS",
    "FHD": "HDF TEMPLE",
    "BHD": "HDB",
    "GTR": "FTC GT TROCH TRO",
    "KNE": "KNEE LKN LKNE KNEELAT LATKNEE FLE LFE",
    "KNM": "MKN MKNE KNEM KNEEMED KNEEMEDIAL MEDKNEE FME MFE",
    "THI": "THIGH",
    "ANK": "ANKLE ANKLELAT LATANKLE FAL LMAL",
    "ANM": "MED MMA MANK ANKM ANKLEMED ANKLEMEDIAL MEDANKLE TAM MMAL",
    "TUB": "TTC TT",
    "TIB": "SHANK SHA SHK",
    "SHN": "SHIN",
    "HEE": "HEEL FCC CAL",
    "TOE": "TOETIP FM2 MT2",
    "MT5": "FM5 TOELAT",
    "MT1": "FM1 TOEMED",
    "FT1": "MIDFOOTSUP FOOT1",
    "FT2": "MIDFOOTLAT FOOT2",
    "FT3": "FOOT3",
    "SHO": "SHOULDER ACR ACROMION ACROMIUM SAE CAJ",
    "UPA": "UPPERARM BICEP",
    "ELB": "ELBOW HLE",
    "ELM": "MEL MELB ELBOWMED HME",
    "WRA": "RSP WRISTLAT",
    "WRB": "USP WRISTMED",
    "WRI": "WRIST",
    "FRM": "FOREARM",
    "FIN": "FINGER HAND HM2",
    "THMB": "THUMB",
}
for _n, _place in enumerate(("UPPER", "FRONT", "REAR", "4"), 1):
    _ALIASES[f"TH{_n}"] = f"THIGH{_place} THIGH{_n} THI{_n}"
    _ALIASES[f"SK{_n}"] = f"SHANK{_place} SHANK{_n} TIB{_n}"


def find_markers(names: Iterable[str], labels: Iterable[str]) -> dict[str, str]:
    """A model's marker -> the label that stands for it: its own name, or else an alias."""
    names, labels = list(names), list(labels)
    found = match_labels(names, labels)
    spare: dict[str, list[str]] = {}
    for label in (label for label in labels if label not in found.values()):
        spare.setdefault(re.sub(r"[^A-Z0-9]", "", split_label(label)[1].upper()), []).append(label)
    for name in (name for name in names if name not in found):
        for spelling in _spellings(name):
            if len(spare.get(spelling, ())) == 1:
                found[name] = spare.pop(spelling)[0]
                break
    return found


def _spellings(name: str) -> list[str]:
    if name[:1] not in ("L", "R"):
        return [name, *_ALIASES.get(name, "").split()]
    stems = [name[1:], *_ALIASES.get(name[1:], "").split()]
    sides = (name[0], "LEFT" if name[0] == "L" else "RIGHT")
    return [word for stem in stems for side in sides for word in (side + stem, stem + side)]
