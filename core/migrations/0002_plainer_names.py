from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("core", "0001_initial")]

    # Tables and columns keep their released names, so nothing stored changes.
    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.RenameModel("Piece", "Subtask"),
                migrations.AlterModelTable("Subtask", "core_piece"),
                migrations.RenameModel("Beacon", "Heartbeat"),
                migrations.AlterModelTable("Heartbeat", "core_beacon"),
                migrations.RenameField("Heartbeat", "lit_at", "beat_at"),
                migrations.AlterField("Heartbeat", "beat_at", models.DateTimeField(db_column="lit_at")),
            ]
        )
    ]
