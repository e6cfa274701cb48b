"""How to install an extra. garchcheck is on no package index, so the advice names the packages."""

import re
import shlex

NOT_IN_KEYS = "*"  # It computes no number.


def install_advice(extra: str) -> str:
    """A sentence such as "Install it with: pip install 'boto3>=1.35' 'obstore>=0.12'"."""
    from importlib.metadata import PackageNotFoundError, requires  # Slow, and seldom needed.

    try:
        listed = requires("garchcheck") or []
    except PackageNotFoundError:
        listed = []
    marker = re.compile(rf"(.+?) *; *extra == ['\"]{extra}['\"]")
    if packages := [found[1] for found in map(marker.fullmatch, listed) if found]:
        return f"Install it with: pip install {shlex.join(packages)}"
    return f"Install it from garchcheck's clone: pip install '.[{extra}]'"
