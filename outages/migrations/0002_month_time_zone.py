import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("outages", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="historicalmonth",
            name="time_zone",
            field=models.CharField(
                default=django.utils.timezone.get_default_timezone_name, editable=False, max_length=64
            ),
        ),
        migrations.AddField(
            model_name="month",
            name="time_zone",
            field=models.CharField(
                default=django.utils.timezone.get_default_timezone_name, editable=False, max_length=64
            ),
        ),
    ]
