import django.core.validators
import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import core.validators


class Migration(migrations.Migration):
    dependencies = [
        ("networks", "0004_customers"),
        ("outages", "0011_other_columns"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="DeliveryPoint",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "is_whole_substation",
                    models.BooleanField(default=False, editable=False, verbose_name="whole substation"),
                ),
                (
                    "load_mw",
                    models.FloatField(
                        blank=True,
                        help_text="Offered when an interruption is entered.",
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="load (MW)",
                    ),
                ),
                (
                    "customers",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="How many it supplies, for SAIFI and SAIDI.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="customers",
                    ),
                ),
                (
                    "in_service_on",
                    models.DateField(
                        blank=True,
                        help_text="Leave it empty for a point that is older than the log.",
                        null=True,
                        validators=[core.validators.plausible_date],
                        verbose_name="in service on",
                    ),
                ),
                (
                    "retired_on",
                    models.DateField(
                        blank=True,
                        help_text="The first day out of service.",
                        null=True,
                        validators=[core.validators.plausible_date],
                        verbose_name="retired on",
                    ),
                ),
                (
                    "is_from_file",
                    models.BooleanField(
                        default=False, editable=False, verbose_name="added by a file of interruptions"
                    ),
                ),
                ("draft", models.BooleanField(default=False, editable=False)),
                (
                    "substation",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="delivery_points",
                        to="networks.substation",
                        verbose_name="substation",
                    ),
                ),
            ],
            options={
                "verbose_name": "delivery point",
                "verbose_name_plural": "delivery points",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="HistoricalDeliveryPoint",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "is_whole_substation",
                    models.BooleanField(default=False, editable=False, verbose_name="whole substation"),
                ),
                (
                    "load_mw",
                    models.FloatField(
                        blank=True,
                        help_text="Offered when an interruption is entered.",
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="load (MW)",
                    ),
                ),
                (
                    "customers",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="How many it supplies, for SAIFI and SAIDI.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="customers",
                    ),
                ),
                (
                    "in_service_on",
                    models.DateField(
                        blank=True,
                        help_text="Leave it empty for a point that is older than the log.",
                        null=True,
                        validators=[core.validators.plausible_date],
                        verbose_name="in service on",
                    ),
                ),
                (
                    "retired_on",
                    models.DateField(
                        blank=True,
                        help_text="The first day out of service.",
                        null=True,
                        validators=[core.validators.plausible_date],
                        verbose_name="retired on",
                    ),
                ),
                (
                    "is_from_file",
                    models.BooleanField(
                        default=False, editable=False, verbose_name="added by a file of interruptions"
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
                    "substation",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="networks.substation",
                        verbose_name="substation",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical delivery point",
                "verbose_name_plural": "historical delivery points",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalInterruption",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("forced", "Forced"), ("scheduled", "Scheduled")],
                        default="forced",
                        max_length=9,
                        verbose_name="kind",
                    ),
                ),
                (
                    "reason",
                    models.CharField(
                        choices=[
                            ("grid", "Grid outage"),
                            ("load_shedding", "Load shedding"),
                            ("blackout", "Blackout"),
                            ("customer", "The customer's own"),
                        ],
                        default="grid",
                        max_length=16,
                        verbose_name="reason",
                    ),
                ),
                ("start", models.DateTimeField(verbose_name="start")),
                ("end", models.DateTimeField(blank=True, null=True, verbose_name="end")),
                (
                    "load_mw",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="load lost (MW)",
                    ),
                ),
                (
                    "customers",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="customers",
                    ),
                ),
                ("notes", models.TextField(blank=True, max_length=10000, verbose_name="notes")),
                ("other_columns", models.TextField(blank=True, verbose_name="other columns of the file")),
                ("source", models.CharField(blank=True, max_length=100, verbose_name="source")),
                ("external_id", models.CharField(blank=True, max_length=200, verbose_name="external id")),
                ("voided", models.BooleanField(default=False, verbose_name="voided")),
                (
                    "void_reason",
                    models.TextField(blank=True, max_length=10000, verbose_name="reason for voiding"),
                ),
                ("version", models.PositiveIntegerField(default=1)),
                ("unclaimed_version", models.PositiveIntegerField(default=1, editable=False)),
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
                    "outage",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="outages.outage",
                        verbose_name="caused by",
                    ),
                ),
                (
                    "point",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="outages.deliverypoint",
                        verbose_name="delivery point",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical interruption",
                "verbose_name_plural": "historical interruptions",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalInterruptionCoverage",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("first_month", models.DateField(verbose_name="first month")),
                ("last_month", models.DateField(verbose_name="last month")),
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
                "verbose_name": "historical covered period of interruptions",
                "verbose_name_plural": "historical covered periods of interruptions",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Interruption",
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
                        default="forced",
                        max_length=9,
                        verbose_name="kind",
                    ),
                ),
                (
                    "reason",
                    models.CharField(
                        choices=[
                            ("grid", "Grid outage"),
                            ("load_shedding", "Load shedding"),
                            ("blackout", "Blackout"),
                            ("customer", "The customer's own"),
                        ],
                        default="grid",
                        max_length=16,
                        verbose_name="reason",
                    ),
                ),
                ("start", models.DateTimeField(verbose_name="start")),
                ("end", models.DateTimeField(blank=True, null=True, verbose_name="end")),
                (
                    "load_mw",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="load lost (MW)",
                    ),
                ),
                (
                    "customers",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="customers",
                    ),
                ),
                ("notes", models.TextField(blank=True, max_length=10000, verbose_name="notes")),
                ("other_columns", models.TextField(blank=True, verbose_name="other columns of the file")),
                ("source", models.CharField(blank=True, max_length=100, verbose_name="source")),
                ("external_id", models.CharField(blank=True, max_length=200, verbose_name="external id")),
                ("voided", models.BooleanField(default=False, verbose_name="voided")),
                (
                    "void_reason",
                    models.TextField(blank=True, max_length=10000, verbose_name="reason for voiding"),
                ),
                ("entry", models.UUIDField(blank=True, editable=False, null=True)),
                ("version", models.PositiveIntegerField(default=1)),
                ("unclaimed_version", models.PositiveIntegerField(default=1, editable=False)),
                ("first_key", models.CharField(editable=False, max_length=60)),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="interruptions",
                        to="outages.importbatch",
                    ),
                ),
                (
                    "cause",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="interruptions",
                        to="outages.cause",
                        verbose_name="cause",
                    ),
                ),
                (
                    "outage",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="interruptions",
                        to="outages.outage",
                        verbose_name="caused by",
                    ),
                ),
                (
                    "point",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="interruptions",
                        to="outages.deliverypoint",
                        verbose_name="delivery point",
                    ),
                ),
            ],
            options={
                "verbose_name": "interruption",
                "verbose_name_plural": "interruptions",
                "default_permissions": ("add", "change", "view"),
            },
        ),
        migrations.CreateModel(
            name="InterruptionCoverage",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_month", models.DateField(verbose_name="first month")),
                ("last_month", models.DateField(verbose_name="last month")),
                ("note", models.CharField(blank=True, max_length=300, verbose_name="note")),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="interruption_coverage",
                        to="outages.importbatch",
                        verbose_name="import",
                    ),
                ),
            ],
            options={
                "verbose_name": "covered period of interruptions",
                "verbose_name_plural": "covered periods of interruptions",
                "ordering": ["-first_month"],
            },
        ),
        migrations.AddConstraint(
            model_name="deliverypoint",
            constraint=models.UniqueConstraint(
                condition=models.Q(("draft", False)), fields=("name",), name="point_name_is_unique"
            ),
        ),
        migrations.AddIndex(
            model_name="interruption",
            index=models.Index(fields=["point", "start"], name="interruption_by_point"),
        ),
        migrations.AddIndex(
            model_name="interruption",
            index=models.Index(fields=["start"], name="interruption_by_start"),
        ),
        migrations.AddIndex(
            model_name="interruption",
            index=models.Index(fields=["end", "start"], name="interruption_by_end"),
        ),
        migrations.AddIndex(
            model_name="interruption",
            index=models.Index(fields=["batch", "start"], name="interruption_by_batch"),
        ),
        migrations.AddIndex(
            model_name="interruption",
            index=models.Index(
                condition=models.Q(("entry__isnull", False)), fields=["entry"], name="interruption_by_entry"
            ),
        ),
        migrations.AddConstraint(
            model_name="interruption",
            constraint=models.CheckConstraint(
                condition=models.Q(("end__gte", models.F("start"))), name="interruption_ends_after_start"
            ),
        ),
    ]
