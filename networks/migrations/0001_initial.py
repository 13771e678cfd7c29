import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import core.validators


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="LineGroup",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, unique=True, verbose_name="name")),
            ],
            options={
                "verbose_name": "group of lines",
                "verbose_name_plural": "groups of lines",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="NetworkModel",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, unique=True, verbose_name="name")),
                ("description", models.TextField(blank=True, verbose_name="description")),
                ("definition", models.JSONField(verbose_name="definition")),
            ],
            options={
                "verbose_name": "network model",
                "verbose_name_plural": "network models",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Substation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, unique=True, verbose_name="name")),
                (
                    "is_source",
                    models.BooleanField(
                        default=False, help_text="Power enters the grid here.", verbose_name="source"
                    ),
                ),
                (
                    "load_mw",
                    models.FloatField(
                        blank=True,
                        help_text="Above 0 for a load.",
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="load (MW)",
                    ),
                ),
                (
                    "is_junction",
                    models.BooleanField(
                        default=False,
                        help_text="Only a point where the sections of a tapped line meet.",
                        verbose_name="junction",
                    ),
                ),
            ],
            options={
                "verbose_name": "substation",
                "verbose_name_plural": "substations",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="HistoricalLine",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "aliases",
                    models.TextField(blank=True, help_text="One on each row.", verbose_name="other names"),
                ),
                (
                    "asset_type",
                    models.CharField(
                        choices=[
                            ("overhead", "Overhead line"),
                            ("cable", "Cable"),
                            ("transformer", "Transformer"),
                        ],
                        default="overhead",
                        max_length=12,
                        verbose_name="type",
                    ),
                ),
                (
                    "voltage_kv",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[core.validators.positive],
                        verbose_name="voltage (kV)",
                    ),
                ),
                (
                    "length_km",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="length (km)",
                    ),
                ),
                (
                    "in_service_on",
                    models.DateField(
                        blank=True,
                        help_text="Leave it empty for a line that is older than the log.",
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
                    "from_substation",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="networks.substation",
                        verbose_name="from",
                    ),
                ),
                (
                    "to_substation",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="networks.substation",
                        verbose_name="to",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical line",
                "verbose_name_plural": "historical lines",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalLineGroup",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("name", models.CharField(db_index=True, max_length=200, verbose_name="name")),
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
                "verbose_name": "historical group of lines",
                "verbose_name_plural": "historical groups of lines",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalNetworkModel",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("name", models.CharField(db_index=True, max_length=200, verbose_name="name")),
                ("description", models.TextField(blank=True, verbose_name="description")),
                ("definition", models.JSONField(verbose_name="definition")),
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
                "verbose_name": "historical network model",
                "verbose_name_plural": "historical network models",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalSubstation",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("name", models.CharField(db_index=True, max_length=200, verbose_name="name")),
                (
                    "is_source",
                    models.BooleanField(
                        default=False, help_text="Power enters the grid here.", verbose_name="source"
                    ),
                ),
                (
                    "load_mw",
                    models.FloatField(
                        blank=True,
                        help_text="Above 0 for a load.",
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="load (MW)",
                    ),
                ),
                (
                    "is_junction",
                    models.BooleanField(
                        default=False,
                        help_text="Only a point where the sections of a tapped line meet.",
                        verbose_name="junction",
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
                "verbose_name": "historical substation",
                "verbose_name_plural": "historical substations",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Line",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "aliases",
                    models.TextField(blank=True, help_text="One on each row.", verbose_name="other names"),
                ),
                (
                    "asset_type",
                    models.CharField(
                        choices=[
                            ("overhead", "Overhead line"),
                            ("cable", "Cable"),
                            ("transformer", "Transformer"),
                        ],
                        default="overhead",
                        max_length=12,
                        verbose_name="type",
                    ),
                ),
                (
                    "voltage_kv",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[core.validators.positive],
                        verbose_name="voltage (kV)",
                    ),
                ),
                (
                    "length_km",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[core.validators.not_negative],
                        verbose_name="length (km)",
                    ),
                ),
                (
                    "in_service_on",
                    models.DateField(
                        blank=True,
                        help_text="Leave it empty for a line that is older than the log.",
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
                ("draft", models.BooleanField(default=False, editable=False)),
                (
                    "groups",
                    models.ManyToManyField(
                        blank=True, related_name="lines", to="networks.linegroup", verbose_name="groups"
                    ),
                ),
                (
                    "from_substation",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines_from",
                        to="networks.substation",
                        verbose_name="from",
                    ),
                ),
                (
                    "to_substation",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines_to",
                        to="networks.substation",
                        verbose_name="to",
                    ),
                ),
            ],
            options={
                "verbose_name": "line",
                "verbose_name_plural": "lines",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="HistoricalLine_groups",
            fields=[
                (
                    "id",
                    models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID"),
                ),
                ("m2m_history_id", models.AutoField(primary_key=True, serialize=False)),
                (
                    "history",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        to="networks.historicalline",
                    ),
                ),
                (
                    "line",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_tablespace="",
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="networks.line",
                    ),
                ),
                (
                    "linegroup",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        db_tablespace="",
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="networks.linegroup",
                    ),
                ),
            ],
            options={
                "verbose_name": "HistoricalLine_groups",
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.AddConstraint(
            model_name="line",
            constraint=models.UniqueConstraint(
                condition=models.Q(("draft", False)), fields=("name",), name="line_name_is_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="line",
            constraint=models.CheckConstraint(
                condition=models.Q(("retired_on__gt", models.F("in_service_on"))),
                name="line_retires_after_entering_service",
                violation_error_message="A line can only be retired after it entered service.",
            ),
        ),
    ]
