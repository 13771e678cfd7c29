from django.conf import settings
from django.http import HttpRequest


def site(request: HttpRequest) -> dict[str, object]:
    return {"demo": settings.DEMO, "site_zone": settings.TIME_ZONE, "site_version": settings.VERSION}
