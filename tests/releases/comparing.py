import pytest


def losses(then, now, where="", tolerance=0):
    """Where `now` lacks something of `then`. It may have more fields."""
    if isinstance(then, dict) and isinstance(now, dict):
        for name, value in then.items():
            yield from losses(value, now.get(name, "nothing"), f"{where}/{name}", tolerance)
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for number, pair in enumerate(zip(then, now, strict=True)):
            yield from losses(*pair, f"{where}/{number}", tolerance)
    elif now != (pytest.approx(then, rel=tolerance, abs=0) if isinstance(then, float) else then):
        yield f"{where}: {then!r:.200} became {now!r:.200}"
