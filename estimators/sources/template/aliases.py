"""What a marker's label suggests: other laboratories' names for landmarks and segments."""

import re
from collections.abc import Collection, Iterator

from kinefit.labels import split_label

# Without punctuation, in capitals. From ASI on, each takes a side, which stands first or last.
_LANDMARKS = {
    "SACR": "SACRUM SACRAL VSACRAL VSAC SAC S2",
    "C7": "CV7",
    "T10": "TV10",
    "CLAV": "SJN SNJ IJ JN",
    "STER": "STERNUM",
    "STRN": "SXS PX XIPH XYPH XIPHOID",
    "HEAD": "TOPHEAD HEADTOP",
    "MIDHIP": "CHIP HIP HIPS",
    "ASI": "ASIS IAS",
    "PSI": "PSIS IPS",
    "FHD": "HDF TEMPLE",
    "BHD": "HDB",
    "GTR": "FTC GT TROCH TRO TROCHANTER HIP",
    "HJC": "HIP",
    "KNE": "KNEE LKN LKNE LKNEE KNEELAT KNEELATERAL LATKNEE FLE LFE LFC LE LEPI",
    "KNM": "MKN MKNE MKNEE KNEM KNEEMED KNEEMEDIAL MEDKNEE MEDKN KNEMED FME MFE MFC ME MEPI",
    "KJC": "KNEE KNEEJOINT",
    "ANK": "ANKLE LANKLE ANKLELAT ANKLELATERAL LATANKLE FAL LMAL LM",
    "ANM": "MED MMA MANK MANKLE ANKM ANKLEMED ANKLEMEDIAL MEDANKLE MEDANK ANKMED TAM MMAL MM",
    "AJC": "ANKLE ANKLEJOINT",
    "TUB": "TTC TT",
    "HEE": "HEEL FCC CA CAL CALC",
    "TOE": "TOETIP FM2 MT2 FOOTINDEX",
    "MT5": "FM5 TOELAT 5META SMALLTOE",
    "MT1": "FM1 TOEMED BIGTOE",
    "SHO": "SHOULDER ACR ACROMION ACROMIUM SAE SAJ CAJ",
    "SJC": "SHOULDER",
    "ELB": "ELBOW LELBOW LEL HLE LATERALEPICONDYLE",
    "ELM": "MEL MELB MELBOW ELBOWMED HME",
    "EJC": "ELBOW",
    "WRA": "RSP WRISTLAT LWRIST",
    "WRB": "USP UHE WRISTMED MWRIST",
    "WRI": "WRIST",
    "WJC": "WRIST",
    "FIN": "FINGER HAND HM2",
    "THMB": "THUMB",
}
_ALIASES = {name: {name, *aliases.split()} for name, aliases in _LANDMARKS.items()}
# How a label that names no landmark may start, and the segments that it then suggests.
_REGIONS = {
    r"PELV|PV\d|SACR|[AP]SI|ILI|CREST": "pelvis",
    r"THORAX|TORSO|CHEST|STERN|BACK$": "thorax",
    r"SCAP|CLAV|ACRO": "thorax clavicle",
    r"HEAD|EYE|EAR$|MOUTH": "head",
    r"THI|TH\d|FEM|UPLEG": "thigh",
    r"KNE": "thigh shank",
    r"SHAN?K?\d*$|SHANK|SHI?N|SHK|S[HK]\d|TI?B|CALF": "shank",
    r"ANK": "shank foot",
    r"FOO|FT\d|MIDFOOT|TOE|HEE|MT\d|NAV": "foot",
    r"UPPERARM|UARM|UPA|UA\d|ARM\d|BICEP|TRICEP|HUM": "upper_arm",
    r"ELB": "upper_arm forearm",
    r"FOREARM|FARM|FRM|FA\d": "forearm",
    r"WRI": "forearm hand",
    r"HAND|FIN|GLOVE|THUMB|INDEX|PINKY|HM\d": "hand",
}


def suggestions(label: str, landmarks: Collection[str], segments: Collection[str]) -> set[str]:
    """The landmarks that a label may stand for; or else the segments, if any."""
    word = re.sub(r"[^A-Z0-9]", "", split_label(label)[1].upper())
    word = re.sub(r"^BODY|STUDY$|4X4$", "", word)
    readings = list(_readings(word))
    if own := {name for name in landmarks if name.upper() == word}:
        return own
    named = {
        side + name
        for side, rest in readings
        for name, aliases in _ALIASES.items()
        if rest in aliases
    }
    if found := named.intersection(landmarks):
        return found
    for side, rest in readings:
        regions = [
            name for start, own in _REGIONS.items() if re.match(start, rest) for name in own.split()
        ]
        sided = (f"{name}_{own}" for name in regions for own in side.lower() or "lr")
        if found := {*regions, *sided}.intersection(segments):
            return found
    return set()


def _readings(word: str) -> Iterator[tuple[str, str]]:
    """Each way to split a word into a side, perhaps none, and the rest."""
    for side in ("LEFT", "RIGHT", "L", "R"):
        if word.startswith(side):
            yield side[0], word.removeprefix(side)
    for side in ("LEFT", "RIGHT", "L", "R"):
        if found := re.fullmatch(rf"(.+){side}(\d*)", word):
            yield side[0], found[1] + found[2]
    yield "", word
