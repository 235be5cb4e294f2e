"""Formats that are recognised and not read, each with the way to a file that is."""

import re
from collections.abc import Collection

_GIVE = "give a C3D, TRC, CSV, TSV, TDF, MAT, NPZ or HDF5 recording"
_LIFT = "image keypoints are for `kinefit lift`"
_EXPORT = "export the markers as C3D or TRC from the program that captured them"

_KINDS = {
    "amc": "joint angles of an ASF skeleton, not markers; see kinefit.formats.asf.read_amc",
    "asf": "a skeleton with no motion or markers; see kinefit.formats.asf.read_amc",
    "bvh": "an animated skeleton, not markers; see kinefit.formats.bvh.read_bvh",
    "mot": f"OpenSim's joint angles or forces, not markers; {_GIVE}",
    "osim": f"an OpenSim model, not a recording; {_GIVE}",
    "json": f"JSON: {_LIFT}; otherwise {_GIVE}",
    "yaml yml": f"YAML, as a model or a rig is; {_GIVE}",
    "pkl pickle pt pth": "a pickle, which could run code; save it as NPZ or CSV",
    "qtm": "Qualisys's own format (QTM); export it as C3D, TSV or MAT",
    "tak": "Motive's own format (TAK); export it as C3D or CSV",
    "x2d x1d vdf mcp": "Vicon's own capture data; reconstruct it, and export C3D",
    "vsk vst xcp enf": "a Vicon subject, calibration or trial note; give the trial's C3D",
    "trb cap": "Motion Analysis's own format; export it from Cortex as TRC or C3D",
    "htr htr2": "Motion Analysis's HTR, a skeleton with no markers; export TRC or C3D from Cortex",
    "anc anb forces": "Motion Analysis's analog data; give the trial's TRC or C3D",
    "mdx": "a BTS MDX report; give the trial's TDF, or export C3D",
    "mvn mvnx": "Xsens MVN's format (MVN, MVNX); export it from MVN as C3D",
    "mtb": "an Xsens MTB log; export it from MT Manager as text",
    "cmo cmz": "a Visual3D workspace; export its trials as C3D",
    "b3d": "AddBiomechanics's B3D; export its markers as TRC",
    "slp": f"a SLEAP project; export its analysis HDF5 file. Its {_LIFT}",
    "fbx": f"an FBX scene; {_EXPORT}",
    "glb gltf usd usda usdc usdz dae blend": f"a glTF, USD, Collada or Blender scene; {_EXPORT}",
    "bag mcap db3": "a ROS bag; export the topic as CSV",
    "xls xlsx xlsm xlsb ods": "an Excel or OpenDocument workbook; save it as CSV",
    "parquet feather arrow": "a Parquet or Arrow table; save it as CSV, or read it with pandas",
    "rds rda rdata": "R's own format; save it with write.csv",
    "tdms": "LabVIEW's TDMS; export it as CSV",
    "mp4 mov avi mkv webm": f"a video; run a pose detector on it first. Its {_LIFT}",
    "png jpg jpeg pdf": f"a picture or a PDF; {_GIVE}",
    "7z rar bz2 xz tar": "a compressed archive; unpack it first",
    "xml html": f"XML or a web page; {_GIVE}",
}
_COMMENTS = rb"(#[^\n]*\n[ \t\r\n]*)*"
_STARTS = {
    "amc": _COMMENTS + rb":(FULLY-SPECIFIED|DEGREES)",
    "asf": _COMMENTS + rb":version",
    "bvh": rb"HIERARCHY\s",
    "osim": rb"<.{0,300}OpenSimDocument",
    "json": rb'(\[\s*)?\{\s*"[^"]*"\s*:',
    "pkl": rb"\x80[\x02-\x05][\x95\]}(c]",
    "htr": _COMMENTS + rb"\[Header\].*FileType\s+htr",
    "anc": rb"File_Type:\s+Analog|\[Force Data\]",
    "mvnx": rb"<.{0,300}<mvnx",
    "fbx": rb"Kaydara FBX|; FBX",
    "glb": rb"glTF|PXR-USDC|BLENDER",
    "bag": rb"#ROSBAG|\x89MCAP",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1\x15|ARROW1",
    "tdms": rb"TDSm",
    "mp4": rb"\0\0..ftyp|RIFF....AVI |\x1aE\xdf\xa3",
    "png": rb"\x89PNG|\xff\xd8\xff|%PDF",
    "7z": rb"7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ",
    "xml": rb"<\?xml|<!DOCTYPE|<html",
}
_ARRAYS = {
    "poses betas trans": "SMPL parameters, as in AMASS; save the joints as an array `positions`",
    "instances pred_points": _KINDS["slp"],
    "tracks track_occupancy": f"SLEAP's analysis of one camera; {_LIFT}",
    "df_with_missing.table": f"DeepLabCut's HDF5; {_LIFT}, and 3D points are read from its CSV",
    "@PYTABLES_FORMAT_VERSION": "a pandas table in HDF5, as DeepLabCut writes; save it as CSV",
    "gRa gta": "a set of bone poses by Cereatti et al., with its markers in each bone's axes; "
    "save gRa @ mrk + gta of every marker as an array `positions`",
}


def by_content(start: bytes) -> str | None:
    """What a file that starts with these bytes is, if it is of a format that is not read."""
    text = start.removeprefix(b"\xef\xbb\xbf").lstrip()
    found = (kind for kind, mark in _STARTS.items() if re.match(mark, text, re.DOTALL))
    return by_extension(next(found, ""))


def by_extension(extension: str) -> str | None:
    """The same from its extension."""
    return next((what for ends, what in _KINDS.items() if extension in ends.split()), None)


def by_arrays(names: Collection[str]) -> str | None:
    """The same from the names of the arrays in an NPZ, MAT or HDF5 file."""
    known = {*names, *(name.rpartition(".")[2] for name in names)}
    found = (what for marks, what in _ARRAYS.items() if known >= set(marks.split()))
    return None if "positions" in known else next(found, None)
