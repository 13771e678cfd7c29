from gridledger.celery import app


def test_every_task_but_the_one_for_jobs_is_on_the_schedule():
    app.loader.import_default_modules()
    own = {name for name in app.tasks if not name.startswith("celery.")}
    assert set(app.conf.beat_schedule) == own - {"core.tasks.perform"}
