from django.core.files.uploadedfile import SimpleUploadedFile

from outages.models import ImportBatch
from tests.factories import work_off

IMPORTS = "/admin/outages/importbatch/"


def upload(client, text, **fields):
    file = SimpleUploadedFile("log.csv", text if isinstance(text, bytes) else text.encode())
    return client.post(f"{IMPORTS}add/", {"content": "outages", "file": file, **fields})


class Wizard:
    """An upload's page, with each job done at once."""

    def __init__(self, client, text, **fields):
        self.client, self.address = client, upload(client, text, **fields).url
        self._look()

    def _look(self):
        self.batch = ImportBatch.objects.latest("pk")
        if self.batch.is_active:
            work_off(self.batch)
        self.page = self.client.get(self.address)
        self.review = self.page.context["review"]

    def press(self, action, **fields):
        self.client.post(self.address, {"action": action, "attempt": self.batch.attempt, **fields})
        self._look()

    def choosing(self, key, options):
        """The field and value that choose these options."""
        item = next(each for each in self.review.answers.items if each.decision["key"].startswith(key))
        return {item.field.name: [each["options"] for each in item.decision["choices"]].index(options)}

    def menus(self, table=0):
        """What each column's menu shows, by its header."""
        return {
            each["title"]: each["menu"].value() for each in self.review.sheet.tables[table].columns.menus()
        }

    def rows(self, table=0):
        """The rows of the sheet view, by their places."""
        return {each["place"]: each for each in self.review.sheet.tables[table].rows.menus()}

    def roles(self, table=0):
        return {place: row["role"] for place, row in self.rows(table).items()}

    def records(self):
        return [row["stored"] for row in self.batch.report["preview"]["rows"]]
