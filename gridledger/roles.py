"""The four roles, as Django groups. A migration adds what a role lacks and takes nothing away."""

from fnmatch import fnmatch

from django.contrib.auth.models import Group, Permission
from django.utils.translation import gettext_lazy as _

_READ = ["core.view_siteprofile", "networks.view_*", "outages.view_*", "analysis.view_*"]
_LOG = [
    f"outages.{action}_{model}"
    for action in ("add", "change")
    for model in ("outage", "interruption", "plan", "signedday", "handovernote")
]
ROLES = {
    "Viewer": _READ,
    "Operator": _READ + _LOG,
    "Supervisor": ["core.use_admin", "core.*_siteprofile", "networks.*", "outages.*", "analysis.*"],
    "Analyst": [
        *(*_READ, "core.use_admin", "networks.*_networkmodel", "networks.*_loadshape"),
        *("analysis.*_run", "analysis.*_resulttable", "analysis.*_report"),
        "analysis.*_candidateproject",
    ],
}
DESCRIPTIONS = {
    "Operator": _("keeps the log, and plans work"),
    "Supervisor": _("also closes months, keeps the register, imports, sets targets, and runs analyses"),
    "Analyst": _("reads, and runs analyses"),
    "Viewer": _("only reads, as on a wall screen"),
}


def create_roles(**_signal: object) -> None:
    """Make each role's group if it is missing, and add the permissions that its patterns match."""
    permissions = {}
    for permission in Permission.objects.select_related("content_type"):
        if not permission.content_type.model.startswith("historical"):
            permissions[f"{permission.content_type.app_label}.{permission.codename}"] = permission
    for role, patterns in ROLES.items():
        granted = []
        for name, permission in permissions.items():
            if any(fnmatch(name, pattern) for pattern in patterns):
                granted.append(permission)
        group, _is_new = Group.objects.get_or_create(name=role)
        group.permissions.add(*granted)
