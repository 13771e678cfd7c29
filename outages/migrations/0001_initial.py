import django.core.validators
import django.db.models.deletion
import django.utils.timezone
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import core.validators
import outages.models.imports


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("networks", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Change",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_month", models.DateField()),
                ("last_month", models.DateField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="LogStart",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("month", models.DateField(verbose_name="month")),
            ],
            options={
                "verbose_name": "log start",
                "verbose_name_plural": "log start",
            },
        ),
        migrations.CreateModel(
            name="SavedMapping",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, unique=True, verbose_name="name")),
                (
                    "content",
                    models.CharField(
                        choices=[
                            ("outages", "Outages"),
                            ("lines", "Lines"),
                            ("substations", "Substations"),
                            ("totals", "Monthly or yearly totals"),
                        ],
                        default="outages",
                        max_length=12,
                        verbose_name="content",
                    ),
                ),
                ("options", models.JSONField(default=dict)),
            ],
            options={
                "verbose_name": "saved mapping",
                "verbose_name_plural": "saved mappings",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="SummaryState",
            fields=[
                (
                    "line",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="summary_state",
                        serialize=False,
                        to="networks.line",
                    ),
                ),
                ("fresh_before", models.DateField()),
                ("time_zone", models.CharField(max_length=64)),
                ("version", models.BigIntegerField(default=0)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Cause",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "kind",
                    models.CharField(
                        blank=True,
                        choices=[("forced", "Forced"), ("scheduled", "Scheduled")],
                        help_text="Empty for both kinds of outage.",
                        max_length=9,
                        verbose_name="offered for",
                    ),
                ),
                (
                    "is_standby",
                    models.BooleanField(
                        default=False,
                        help_text="The line is kept open on purpose. It enters no failure rate.",
                        verbose_name="standby",
                    ),
                ),
                (
                    "is_system_shutdown",
                    models.BooleanField(
                        default=False,
                        help_text="The whole system was down. It enters no failure rate.",
                        verbose_name="system shutdown",
                    ),
                ),
                (
                    "is_offered",
                    models.BooleanField(
                        default=True,
                        help_text="Untick it to keep the cause for old outages only.",
                        verbose_name="offered",
                    ),
                ),
                ("draft", models.BooleanField(default=False, editable=False)),
            ],
            options={
                "verbose_name": "cause",
                "verbose_name_plural": "causes",
                "ordering": ["name"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("draft", False)), fields=("name",), name="cause_name_is_unique"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="HandoverNote",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.TextField(max_length=10000, verbose_name="note")),
                ("written_at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                ("entry", models.UUIDField(blank=True, editable=False, null=True, unique=True)),
                (
                    "written_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "default_permissions": ("add", "view"),
            },
        ),
        migrations.CreateModel(
            name="HistoricalCause",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "kind",
                    models.CharField(
                        blank=True,
                        choices=[("forced", "Forced"), ("scheduled", "Scheduled")],
                        help_text="Empty for both kinds of outage.",
                        max_length=9,
                        verbose_name="offered for",
                    ),
                ),
                (
                    "is_standby",
                    models.BooleanField(
                        default=False,
                        help_text="The line is kept open on purpose. It enters no failure rate.",
                        verbose_name="standby",
                    ),
                ),
                (
                    "is_system_shutdown",
                    models.BooleanField(
                        default=False,
                        help_text="The whole system was down. It enters no failure rate.",
                        verbose_name="system shutdown",
                    ),
                ),
                (
                    "is_offered",
                    models.BooleanField(
                        default=True,
                        help_text="Untick it to keep the cause for old outages only.",
                        verbose_name="offered",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField()),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical cause",
                "verbose_name_plural": "historical causes",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalLogStart",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("month", models.DateField(verbose_name="month")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField()),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical log start",
                "verbose_name_plural": "historical log start",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalMonth",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("first_day", models.DateField(db_index=True, verbose_name="month")),
                ("closed", models.BooleanField(default=False, verbose_name="closed")),
                ("closed_at", models.DateTimeField(blank=True, null=True)),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField()),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "closed_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical month",
                "verbose_name_plural": "historical months",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalSignedDay",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("day", models.DateField(db_index=True, verbose_name="day")),
                ("signed_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField()),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "signed_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical signed day",
                "verbose_name_plural": "historical signed days",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="ImportBatch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Not started"),
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                        ],
                        db_index=True,
                        default="draft",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("progress", models.FloatField(default=0, verbose_name="progress")),
                ("step", models.TextField(blank=True, verbose_name="step")),
                ("error", models.TextField(blank=True, verbose_name="error")),
                ("attempt", models.PositiveIntegerField(default=0, verbose_name="attempt")),
                ("in_foreground", models.BooleanField(default=False)),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="created"),
                ),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                ("started_at", models.DateTimeField(blank=True, null=True, verbose_name="started")),
                ("finished_at", models.DateTimeField(blank=True, null=True, verbose_name="finished")),
                (
                    "content",
                    models.CharField(
                        choices=[
                            ("outages", "Outages"),
                            ("lines", "Lines"),
                            ("substations", "Substations"),
                            ("totals", "Monthly or yearly totals"),
                        ],
                        default="outages",
                        max_length=12,
                        verbose_name="content",
                    ),
                ),
                ("file_name", models.CharField(max_length=255, verbose_name="file")),
                ("upload", models.FileField(blank=True, upload_to=outages.models.imports._upload_path)),
                ("options", models.JSONField(blank=True, default=dict)),
                ("dry_run", models.BooleanField(default=False)),
                ("report", models.JSONField(blank=True, default=dict)),
                ("trail", models.JSONField(blank=True, default=dict)),
                ("published", models.BooleanField(default=False)),
                ("undone_at", models.DateTimeField(blank=True, null=True, verbose_name="undone")),
                (
                    "started_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="started by",
                    ),
                ),
                (
                    "undone_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "import",
                "verbose_name_plural": "imports",
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="HistoricalTotal",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("forced", "Forced"), ("scheduled", "Scheduled")],
                        max_length=9,
                        verbose_name="kind",
                    ),
                ),
                (
                    "year",
                    models.PositiveSmallIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="year",
                    ),
                ),
                (
                    "month",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="1 to 12. Empty for the whole year.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(12),
                        ],
                        verbose_name="month",
                    ),
                ),
                (
                    "outages",
                    models.PositiveIntegerField(
                        validators=[django.core.validators.MaxValueValidator(1000000)], verbose_name="outages"
                    ),
                ),
                (
                    "outage_hours",
                    models.FloatField(
                        blank=True,
                        help_text="Empty if unknown.",
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="hours out",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField()),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "line",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="networks.line",
                        verbose_name="line",
                    ),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="outages.importbatch",
                        verbose_name="import",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical total",
                "verbose_name_plural": "historical totals",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalOutage",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("forced", "Forced"), ("scheduled", "Scheduled")],
                        max_length=9,
                        verbose_name="kind",
                    ),
                ),
                ("start", models.DateTimeField(verbose_name="start")),
                ("end", models.DateTimeField(blank=True, null=True, verbose_name="end")),
                ("notes", models.TextField(blank=True, max_length=10000, verbose_name="notes")),
                (
                    "fault_type",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("phase_earth", "One phase to earth"),
                            ("phase_phase", "Phase to phase"),
                            ("two_phase_earth", "Two phases to earth"),
                            ("three_phase", "Three phases"),
                            ("open_conductor", "Open conductor"),
                            ("no_fault", "No fault"),
                        ],
                        max_length=16,
                        verbose_name="fault type",
                    ),
                ),
                (
                    "weather",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("fair", "Fair"),
                            ("rain", "Rain"),
                            ("thunderstorm", "Thunderstorm"),
                            ("wind", "High wind"),
                            ("snow_ice", "Snow or ice"),
                            ("fog", "Fog"),
                            ("dust", "Dust storm"),
                            ("heat", "Extreme heat"),
                        ],
                        max_length=16,
                        verbose_name="weather",
                    ),
                ),
                (
                    "location",
                    models.CharField(
                        blank=True,
                        choices=[("line", "On the line"), ("terminal", "At a terminal")],
                        max_length=16,
                        verbose_name="fault location",
                    ),
                ),
                (
                    "mode",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("independent", "Independent"),
                            ("dependent", "Dependent"),
                            ("common_mode", "Common mode"),
                            ("station", "Originating at a station"),
                        ],
                        max_length=16,
                        verbose_name="mode",
                    ),
                ),
                (
                    "load_lost_mw",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="load lost (MW)",
                    ),
                ),
                (
                    "energy_not_supplied_mwh",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="energy not supplied (MWh)",
                    ),
                ),
                ("event", models.UUIDField(blank=True, null=True, verbose_name="event")),
                ("source", models.CharField(blank=True, max_length=100, verbose_name="source")),
                ("external_id", models.CharField(blank=True, max_length=200, verbose_name="external id")),
                ("voided", models.BooleanField(default=False, verbose_name="voided")),
                (
                    "void_reason",
                    models.TextField(blank=True, max_length=10000, verbose_name="reason for voiding"),
                ),
                ("version", models.PositiveIntegerField(default=1)),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField()),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "cause",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="outages.cause",
                        verbose_name="cause",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "line",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="networks.line",
                        verbose_name="line",
                    ),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="outages.importbatch",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical outage",
                "verbose_name_plural": "historical outages",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalCoverage",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("first_month", models.DateField(verbose_name="first month")),
                ("last_month", models.DateField(verbose_name="last month")),
                ("line_ids", models.JSONField(blank=True, default=list, editable=False)),
                ("note", models.CharField(blank=True, max_length=300, verbose_name="note")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField()),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "group",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="networks.linegroup",
                        verbose_name="group",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="outages.importbatch",
                        verbose_name="import",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical covered period",
                "verbose_name_plural": "historical covered periods",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Coverage",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_month", models.DateField(verbose_name="first month")),
                ("last_month", models.DateField(verbose_name="last month")),
                ("line_ids", models.JSONField(blank=True, default=list, editable=False)),
                ("note", models.CharField(blank=True, max_length=300, verbose_name="note")),
                (
                    "group",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="networks.linegroup",
                        verbose_name="group",
                    ),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="coverage",
                        to="outages.importbatch",
                        verbose_name="import",
                    ),
                ),
            ],
            options={
                "verbose_name": "covered period",
                "verbose_name_plural": "covered periods",
                "ordering": ["-first_month"],
            },
        ),
        migrations.CreateModel(
            name="Month",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField(unique=True, verbose_name="month")),
                ("closed", models.BooleanField(default=False, verbose_name="closed")),
                ("closed_at", models.DateTimeField(blank=True, null=True)),
                (
                    "closed_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "permissions": [("close_month", "Can close and reopen a month")],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Outage",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("forced", "Forced"), ("scheduled", "Scheduled")],
                        max_length=9,
                        verbose_name="kind",
                    ),
                ),
                ("start", models.DateTimeField(verbose_name="start")),
                ("end", models.DateTimeField(blank=True, null=True, verbose_name="end")),
                ("notes", models.TextField(blank=True, max_length=10000, verbose_name="notes")),
                (
                    "fault_type",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("phase_earth", "One phase to earth"),
                            ("phase_phase", "Phase to phase"),
                            ("two_phase_earth", "Two phases to earth"),
                            ("three_phase", "Three phases"),
                            ("open_conductor", "Open conductor"),
                            ("no_fault", "No fault"),
                        ],
                        max_length=16,
                        verbose_name="fault type",
                    ),
                ),
                (
                    "weather",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("fair", "Fair"),
                            ("rain", "Rain"),
                            ("thunderstorm", "Thunderstorm"),
                            ("wind", "High wind"),
                            ("snow_ice", "Snow or ice"),
                            ("fog", "Fog"),
                            ("dust", "Dust storm"),
                            ("heat", "Extreme heat"),
                        ],
                        max_length=16,
                        verbose_name="weather",
                    ),
                ),
                (
                    "location",
                    models.CharField(
                        blank=True,
                        choices=[("line", "On the line"), ("terminal", "At a terminal")],
                        max_length=16,
                        verbose_name="fault location",
                    ),
                ),
                (
                    "mode",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("independent", "Independent"),
                            ("dependent", "Dependent"),
                            ("common_mode", "Common mode"),
                            ("station", "Originating at a station"),
                        ],
                        max_length=16,
                        verbose_name="mode",
                    ),
                ),
                (
                    "load_lost_mw",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="load lost (MW)",
                    ),
                ),
                (
                    "energy_not_supplied_mwh",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="energy not supplied (MWh)",
                    ),
                ),
                ("event", models.UUIDField(blank=True, null=True, verbose_name="event")),
                ("source", models.CharField(blank=True, max_length=100, verbose_name="source")),
                ("external_id", models.CharField(blank=True, max_length=200, verbose_name="external id")),
                ("voided", models.BooleanField(default=False, verbose_name="voided")),
                (
                    "void_reason",
                    models.TextField(blank=True, max_length=10000, verbose_name="reason for voiding"),
                ),
                ("version", models.PositiveIntegerField(default=1)),
                ("first_line_id", models.BigIntegerField(editable=False)),
                ("first_key", models.CharField(editable=False, max_length=40)),
                ("notes_folded", models.TextField(blank=True, editable=False)),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="outages",
                        to="outages.importbatch",
                    ),
                ),
                (
                    "cause",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="outages",
                        to="outages.cause",
                        verbose_name="cause",
                    ),
                ),
                (
                    "line",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="outages",
                        to="networks.line",
                        verbose_name="line",
                    ),
                ),
            ],
            options={
                "verbose_name": "outage",
                "verbose_name_plural": "outages",
                "default_permissions": ("add", "change", "view"),
            },
        ),
        migrations.CreateModel(
            name="HistoricalPlan",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("start", models.DateTimeField(verbose_name="planned start")),
                ("end", models.DateTimeField(blank=True, null=True, verbose_name="planned end")),
                ("notes", models.TextField(blank=True, max_length=10000, verbose_name="notes")),
                ("cancelled", models.BooleanField(default=False, verbose_name="cancelled")),
                ("entry", models.UUIDField(blank=True, db_index=True, editable=False, null=True)),
                ("version", models.PositiveIntegerField(default=1, editable=False)),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField()),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "cause",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="outages.cause",
                        verbose_name="cause",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "line",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="networks.line",
                        verbose_name="line",
                    ),
                ),
                (
                    "outage",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="outages.outage",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical plan",
                "verbose_name_plural": "historical plans",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Plan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField(verbose_name="planned start")),
                ("end", models.DateTimeField(blank=True, null=True, verbose_name="planned end")),
                ("notes", models.TextField(blank=True, max_length=10000, verbose_name="notes")),
                ("cancelled", models.BooleanField(default=False, verbose_name="cancelled")),
                ("entry", models.UUIDField(blank=True, db_index=True, editable=False, null=True)),
                ("version", models.PositiveIntegerField(default=1, editable=False)),
                (
                    "cause",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="outages.cause",
                        verbose_name="cause",
                    ),
                ),
                (
                    "line",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="plans",
                        to="networks.line",
                        verbose_name="line",
                    ),
                ),
                (
                    "outage",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="plan",
                        to="outages.outage",
                    ),
                ),
            ],
            options={
                "default_permissions": ("add", "change", "view"),
            },
        ),
        migrations.CreateModel(
            name="SignedDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(unique=True, verbose_name="day")),
                ("signed_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("marks", models.JSONField(blank=True, default=dict, editable=False)),
                (
                    "signed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "default_permissions": ("add", "view"),
            },
        ),
        migrations.CreateModel(
            name="Total",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("forced", "Forced"), ("scheduled", "Scheduled")],
                        max_length=9,
                        verbose_name="kind",
                    ),
                ),
                (
                    "year",
                    models.PositiveSmallIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="year",
                    ),
                ),
                (
                    "month",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="1 to 12. Empty for the whole year.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(12),
                        ],
                        verbose_name="month",
                    ),
                ),
                (
                    "outages",
                    models.PositiveIntegerField(
                        validators=[django.core.validators.MaxValueValidator(1000000)], verbose_name="outages"
                    ),
                ),
                (
                    "outage_hours",
                    models.FloatField(
                        blank=True,
                        help_text="Empty if unknown.",
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="hours out",
                    ),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="totals",
                        to="outages.importbatch",
                        verbose_name="import",
                    ),
                ),
                (
                    "line",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="totals",
                        to="networks.line",
                        verbose_name="line",
                    ),
                ),
            ],
            options={
                "verbose_name": "total",
                "verbose_name_plural": "totals",
            },
        ),
        migrations.CreateModel(
            name="YearlySummary",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("forced", "Forced"), ("scheduled", "Scheduled")],
                        max_length=9,
                        verbose_name="kind",
                    ),
                ),
                ("period", models.DateField(verbose_name="period")),
                ("outages", models.IntegerField(verbose_name="outages")),
                ("momentary", models.IntegerField(null=True, verbose_name="momentary")),
                ("outage_hours", models.FloatField(null=True, verbose_name="hours out")),
                ("exposure_hours", models.FloatField(verbose_name="exposure (h)")),
                ("exposure_years", models.FloatField()),
                ("ended", models.IntegerField()),
                ("duration_hours", models.FloatField()),
                ("left_out", models.IntegerField(verbose_name="left out")),
                ("replaced", models.IntegerField(verbose_name="replaced by a total")),
                ("totals", models.IntegerField(verbose_name="totals used")),
                (
                    "line",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="networks.line",
                        verbose_name="line",
                    ),
                ),
            ],
            options={
                "verbose_name": "yearly summary",
                "verbose_name_plural": "yearly summaries",
                "abstract": False,
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="MonthlySummary",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("forced", "Forced"), ("scheduled", "Scheduled")],
                        max_length=9,
                        verbose_name="kind",
                    ),
                ),
                ("period", models.DateField(verbose_name="period")),
                ("outages", models.IntegerField(verbose_name="outages")),
                ("momentary", models.IntegerField(null=True, verbose_name="momentary")),
                ("outage_hours", models.FloatField(null=True, verbose_name="hours out")),
                ("exposure_hours", models.FloatField(verbose_name="exposure (h)")),
                ("exposure_years", models.FloatField()),
                ("ended", models.IntegerField()),
                ("duration_hours", models.FloatField()),
                ("left_out", models.IntegerField(verbose_name="left out")),
                ("replaced", models.IntegerField(verbose_name="replaced by a total")),
                ("totals", models.IntegerField(verbose_name="totals used")),
                (
                    "line",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="networks.line",
                        verbose_name="line",
                    ),
                ),
            ],
            options={
                "verbose_name": "monthly summary",
                "verbose_name_plural": "monthly summaries",
                "abstract": False,
                "default_permissions": ("view",),
                "indexes": [
                    models.Index(
                        fields=["period", "kind", "outages", "exposure_hours"],
                        name="monthlysummary_by_period",
                    )
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("line", "period", "kind"), name="one_monthlysummary")
                ],
            },
        ),
        migrations.AddIndex(
            model_name="outage",
            index=models.Index(fields=["line", "start"], name="outage_by_line"),
        ),
        migrations.AddIndex(
            model_name="outage",
            index=models.Index(fields=["start"], name="outage_by_start"),
        ),
        migrations.AddIndex(
            model_name="outage",
            index=models.Index(fields=["end", "start"], name="outage_by_end"),
        ),
        migrations.AddIndex(
            model_name="outage",
            index=models.Index(fields=["batch", "start"], name="outage_by_batch"),
        ),
        migrations.AddIndex(
            model_name="outage",
            index=models.Index(
                condition=models.Q(("cause", None)), fields=["start"], name="outage_without_cause"
            ),
        ),
        migrations.AddIndex(
            model_name="outage",
            index=models.Index(fields=["external_id"], name="outage_by_external_id"),
        ),
        migrations.AddIndex(
            model_name="outage",
            index=models.Index(
                condition=models.Q(("event__isnull", False)), fields=["event"], name="outage_by_event"
            ),
        ),
        migrations.AddConstraint(
            model_name="outage",
            constraint=models.CheckConstraint(
                condition=models.Q(("end__gte", models.F("start"))), name="outage_ends_after_start"
            ),
        ),
        migrations.AddConstraint(
            model_name="total",
            constraint=models.UniqueConstraint(
                fields=("line", "kind", "year", "month"), name="one_total_a_month"
            ),
        ),
        migrations.AddConstraint(
            model_name="total",
            constraint=models.UniqueConstraint(
                condition=models.Q(("month", None)), fields=("line", "kind", "year"), name="one_total_a_year"
            ),
        ),
        migrations.AddIndex(
            model_name="yearlysummary",
            index=models.Index(
                fields=["period", "kind", "outages", "exposure_hours"], name="yearlysummary_by_period"
            ),
        ),
        migrations.AddConstraint(
            model_name="yearlysummary",
            constraint=models.UniqueConstraint(fields=("line", "period", "kind"), name="one_yearlysummary"),
        ),
    ]
