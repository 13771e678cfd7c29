"""Pressing a page's button as a browser would, whatever fields its form has come to hold."""

from html.parser import HTMLParser


def press(session, path, *actions):
    """Press the first of these buttons that the page has, and leave its form as it is filled in."""
    buttons = Forms(session.get(path).text).buttons
    action = next((each for each in actions if each in buttons), None)
    assert action, f"{path} offers only {list(buttons)}"
    answer = session.post(path, [*buttons[action].items(), ("action", action)])
    assert answer.is_redirect, answer.text


class Forms(HTMLParser):
    """For each button named "action", the fields that a browser would send with it."""

    def __init__(self, page):
        super().__init__()
        self.buttons, self.fields, self.select = {}, {}, None
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        name, value = given.get("name"), given.get("value")
        if tag == "form":
            self.fields = {}
        elif name == "action":
            self.buttons[value] = self.fields
        elif tag == "select":
            self.select = name
        elif tag == "option" and "selected" in given:
            self.fields[self.select] = value
        elif tag == "input" and given.get("type") in ("checkbox", "radio"):
            self.fields |= {name: value or "on"} if "checked" in given else {}
        elif tag == "input" and name:
            self.fields[name] = value or ""
