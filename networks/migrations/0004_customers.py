from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("networks", "0003_equipment_and_teed_circuits"),
    ]

    operations = [
        migrations.AddField(
            model_name="historicalsubstation",
            name="customers",
            field=models.PositiveIntegerField(
                blank=True,
                help_text="How many it supplies, for SAIFI and SAIDI.",
                null=True,
                verbose_name="customers",
            ),
        ),
        migrations.AddField(
            model_name="substation",
            name="customers",
            field=models.PositiveIntegerField(
                blank=True,
                help_text="How many it supplies, for SAIFI and SAIDI.",
                null=True,
                verbose_name="customers",
            ),
        ),
    ]
