import os
def T(name, default):
    return _V.get(name, default)
_V = {k: float(v) for k, v in (x.split("=") for x in os.environ.get("TUNE", "").split())}
