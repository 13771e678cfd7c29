"""Reading a page's form as a browser would send it."""

from html.parser import HTMLParser


def opened(client, address):
    """What the page's main form, the one with the most fields, sends if nothing is changed."""
    response = client.get(address)
    assert response.status_code == 200
    return fields_of(response)


def fields_of(response):
    return max(_Forms(response.text).forms, key=len)


class _Forms(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.forms, self.select, self.textarea = [{}], None, None
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        name, kind = given.get("name"), given.get("type")
        if tag == "form":
            self.forms.append({})
        elif tag == "select":
            self.select = name
        elif tag == "option" and "selected" in given:
            self.add(self.select, given["value"])
        elif tag == "textarea":
            self.textarea = name
        elif tag != "input" or not name or kind in ("submit", "file"):
            return
        elif kind not in ("checkbox", "radio"):
            self.add(name, given.get("value") or "")
        elif "checked" in given:
            self.add(name, given.get("value") or "on")

    def handle_data(self, data):
        if self.textarea:
            self.add(self.textarea, data.removeprefix("\n").replace("\n", "\r\n"))

    def handle_endtag(self, tag):
        self.textarea = None

    def add(self, name, value):
        self.forms[-1].setdefault(name, []).append(value)
