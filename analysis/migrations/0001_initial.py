import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Run",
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
                ("plugin", models.CharField(max_length=100, verbose_name="analysis")),
                ("title", models.CharField(max_length=200, verbose_name="title")),
                ("parameters", models.JSONField(blank=True, default=dict, verbose_name="parameters")),
                ("code_version", models.CharField(blank=True, max_length=200, verbose_name="version")),
                (
                    "data_state",
                    models.CharField(blank=True, max_length=200, verbose_name="state of the data"),
                ),
                ("headline", models.TextField(blank=True, verbose_name="finding")),
                ("notes", models.JSONField(blank=True, default=list, verbose_name="notes")),
                ("charts", models.JSONField(blank=True, default=list)),
                ("diagrams", models.JSONField(blank=True, default=list)),
                ("inputs", models.JSONField(blank=True, default=dict)),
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
            ],
            options={
                "verbose_name": "result",
                "verbose_name_plural": "results",
                "ordering": ["-pk"],
                "default_permissions": ("add", "change", "view"),
            },
        ),
        migrations.CreateModel(
            name="ResultTable",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("title", models.TextField()),
                ("columns", models.JSONField()),
                ("row_count", models.PositiveIntegerField()),
                ("packed_values", models.BinaryField()),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="tables", to="analysis.run"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
                "constraints": [models.UniqueConstraint(fields=("run", "name"), name="one_table_of_a_name")],
            },
        ),
        migrations.CreateModel(
            name="Report",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_month", models.DateField(verbose_name="first month")),
                ("last_month", models.DateField(verbose_name="last month")),
                ("edition", models.PositiveIntegerField(verbose_name="edition")),
                ("closing", models.BigIntegerField(default=0, editable=False)),
                (
                    "analyses",
                    models.ManyToManyField(related_name="+", to="analysis.run", verbose_name="analyses"),
                ),
                (
                    "run",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="report",
                        to="analysis.run",
                        verbose_name="figures",
                    ),
                ),
            ],
            options={
                "verbose_name": "report",
                "verbose_name_plural": "reports",
                "ordering": ["-last_month", "first_month", "-edition"],
                "default_permissions": ("add", "view"),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("first_month", "last_month", "edition"), name="one_report_an_edition"
                    )
                ],
            },
        ),
    ]
