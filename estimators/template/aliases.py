"""Other laboratories' names for the markers of the `human` model."""

import re
from collections.abc import Iterable

from kinefit.labels import match_labels, split_label

# Written without punctuation, in capitals.
_CENTRAL = {
    "SACR": "SACRUM SACRAL VSACRAL VSAC SAC",
    "C7": "CV7",
    "T10": "TV10",
    "CLAV": "SJN SNJ IJ JN",
    "STER": "STERNUM",
    "STRN": "SXS PX XIPH XYPH",
    "HEAD": "TOPHEAD HEADTOP",
}
# The same, after an L or R (or LEFT, RIGHT) that stands first or last.
_SIDED = {
    "ASI": "ASIS IAS",
    "PSI": "PSIS IPS",
    "FHD": "HDF TEMPLE",
    "BHD": "HDB",
    "GTR": "FTC GT TROCH TRO",
    "KNE": "KNEE LKN LKNE KNEELAT LATKNEE FLE LFE",
    "KNM": "MKN MKNE KNEM KNEEMED KNEEMEDIAL MEDKNEE FME MFE",
    "THI": "THIGH",
    "TH1": "THIGHUPPER THIGH1 THI1",
    "TH2": "THIGHFRONT THIGH2 THI2",
    "TH3": "THIGHREAR THIGH3 THI3",
    "TH4": "THIGH4 THI4",
    "ANK": "ANKLE ANKLELAT LATANKLE FAL LMAL",
    "ANM": "MED MMA MANK ANKM ANKLEMED ANKLEMEDIAL MEDANKLE TAM MMAL",
    "TUB": "TTC TT",
    "TIB": "SHANK SHA SHK",
    "SHN": "SHIN",
    "SK1": "SHANKUPPER SHANK1 TIB1",
    "SK2": "SHANKFRONT SHANK2 TIB2",
    "SK3": "SHANKREAR SHANK3 TIB3",
    "SK4": "SHANK4 TIB4",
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
    if name in _CENTRAL or name[:1] not in ("L", "R"):
        return [name, *_CENTRAL.get(name, "").split()]
    stems = [name[1:], *_SIDED.get(name[1:], "").split()]
    sides = (name[0], "LEFT" if name[0] == "L" else "RIGHT")
    return [word for stem in stems for side in sides for word in (side + stem, stem + side)]
