import pytest
import xlsxwriter
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from core.models import SiteProfile
from outages.importing.batches import import_file
from outages.models import Outage, Total
from tests.factories import make_line

LOG = ["Elm-Oak f 03-14 08:00 03-14 09:30", "Oak-Yew s 03-18 07:00 03-19 15:00"]
FIRST, SECOND = "2024-03-14 08:00,2024-03-14 09:30", "2024-03-18 07:00,2024-03-19 15:00"
TABLES = {
    "no header": f"Elm-Oak,trip,{FIRST}\nOak-Yew,planned,{SECOND}",
    "numbered header": f"1,2,3,4\nElm-Oak,trip,{FIRST}\nOak-Yew,planned,{SECOND}",
    "end first": """a,b,c,d
        2024-03-14 09:30,F,2024-03-14 08:00,Elm-Oak
        2024-03-19 15:00,S,2024-03-18 07:00,Oak-Yew""",
    "yes and no": f"Line,Planned?,Start,End\nElm-Oak,no,{FIRST}\nOak-Yew,yes,{SECOND}",
    "ticks": f"Line,Forced,Planned,Start,End\nElm-Oak,x,,{FIRST}\nOak-Yew,,x,{SECOND}",
    "ends": f"From,To,Kind,Start,End\nElm,Oak,forced,{FIRST}\nOak,Yew,planned,{SECOND}",
    "line in headings": f"Kind,Start,End\nElm-Oak\nforced,{FIRST}\nOak-Yew\nplanned,{SECOND}",
    "day in headings": """Line,Kind,Time out,Hours out
        14.03.2024
        Elm-Oak,F,08:00,1.5
        18.03.2024
        Oak-Yew,S,07:00,32""",
    "year in title": """Log 2024
        Line,Kind,Out,In
        Elm-Oak,F,14 Mar 08:00,14 Mar 09:30
        Oak-Yew,S,18 Mar 07:00,19 Mar 15:00""",
    "date in parts": """Line,Kind,Year,Month,Day,Time,Dauer in Minuten
        Elm-Oak,F,2024,3,14,8:00,90
        Oak-Yew,S,2024,3,18,7:00,1920""",
    "grouped header": """Линия,Вид,Отключение,,Включение,
        ,,Дата,Время,Дата,Время
        Elm-Oak,аварийное,14.03.2024,8:00,14.03.2024,9:30
        Oak-Yew,плановое,18.03.2024,7:00,19.03.2024,15:00""",
    "zone in footnote": """Line,Kind,Start,End
        Elm-Oak,F,2024-03-14 10:00,2024-03-14 11:30
        Oak-Yew,S,2024-03-18 09:00,2024-03-19 17:00
        All times are GMT+3.""",
    "a confirming duration": """a,b,c,d,e,f
        Elm-Oak,trip,2024-03-14 08:00,2024-03-14 08:10,2024-03-14 09:30,90
        Oak-Yew,planned,2024-03-18 07:00,2024-03-18 07:20,2024-03-19 15:00,1920""",
    "stray NULs": f"li\0ne,kind,start,end\nElm-Oak\0,forced,{FIRST}\n\0Oak-Yew,planned,{SECOND}\n\0",
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_columns_are_told_by_their_contents(read, table):
    assert read(table) == LOG


@pytest.mark.parametrize(
    ("table", "question"),
    [
        (f"a,b,c,d,e\nElm-Oak,trip,{FIRST},2024-03-14 11:00", "the start and the end"),
        ("a,b,c,d\nElm-Oak,trip,2024-03-14 02:00,3:30", "the start and the end"),
        ("a,b,c,d,e\nElm-Oak,trip,2024-03-14 08:00,2024-04-30 10:00,90", "the start and the end"),
        (f"a,b,c,d\nElm-Oak,Wind,{FIRST}", "forced or scheduled"),
        (f"Line,Type,Start,End\nElm-Oak,Not a planned job,{FIRST}", "kind “Not a planned job”"),
        (f"Faults and switching\nLine,Start,End\nElm-Oak,{FIRST}", "forced or scheduled"),
        ("Line,Kind,Date,Period,Minutes\nElm-Oak,F,2024-03-14,08:00 to 9,90", "“Period” is not read"),
        ("Line,Kind,Date,Revival,Minutes\nElm-Oak,F,2024-03-14,14_03_2024_0930,90", "Revival “14_03"),
        (f"Kind,Start,End\nforced,{FIRST}", "--line NAME"),
        (f"All times IST\nLine,Kind,Start,End\nElm-Oak,F,{FIRST}", "In which zone"),
    ],
)
def test_what_the_file_cannot_tell_is_asked_even_with_accept(read, table, question):
    with pytest.raises(ValidationError, match=question):
        read(table)


def test_one_run_gives_every_question_proposal_and_fault_and_a_command(command, tmp_path, spelt_out):
    rows = ["Elm-Oak;Z;03/01/2024 08:00;90", "Elm-Oak;Z;04/01/2024 08:00;5", "Oak-Yew;Q;05/01/2024 28:00;1"]
    (path := tmp_path / "my log.csv").write_text("\n".join(["Element name;Kind;Start;Duration", *rows]))
    with pytest.raises(CommandError) as stop:
        command("import_outages", path)
    told = [
        "Row 4, Start",
        "--date-order dmy",
        "duration_minutes=Duration",
        "kind:Z=scheduled",
        "kind:Q=forced",
    ]
    assert [each for each in told if each not in str(stop.value)] == []
    assert str(stop.value).index("kind:Z") < str(stop.value).index("kind:Q")
    answers = "--date-order=dmy --column=duration_minutes=Duration --value=kind:Z=forced --skip-invalid"
    assert "Forced outages: 2, lasting 1.6 h" in command(
        *spelt_out(stop.value), *answers.split(), "--create-lines"
    )


def test_the_sites_order_of_dates_is_proposed_and_never_assumed(read):
    SiteProfile.objects.update_or_create(pk=SiteProfile.current().pk, defaults={"date_order": "mdy"})
    table = "kind,start,end\nforced,03/01/2024 08:00,03/01/2024 09:00"
    with pytest.raises(ValidationError, match="This site writes"):
        read(table, line="A", accept=False)
    assert read(table, line="A") == ["A f 03-01 08:00 03-01 09:00"]


@pytest.mark.parametrize(
    ("page", "table"),
    [
        ("cp1251", "Линия;Вид отключения;Начало\nЁлки;аварийное"),
        ("cp1252", "Línea;Tipo;Inicio\nCañada;forzada"),
    ],
)
def test_the_language_of_a_file_tells_its_code_page(db, tmp_path, page, table):
    (path := tmp_path / "log.csv").write_text(f"{table};2024-03-14 08:00", page)
    import_file("outages", path, accept=True)
    assert str(Outage.objects.get().line) == table.split("\n")[1].split(";")[0]


def test_sheets_of_different_layouts_are_read_and_others_are_not(db, tmp_path):
    sheets = {
        "Lines": [["Line", "km"], ["Elm-Oak", 40]],
        "Trips": [["Circuit", "Tripped at", "Restored at"], ["Elm-Oak", *FIRST.split(",")]],
        "Planned work": [["Outage begin", "Outage finish", "Asset name"], [*SECOND.split(","), "Oak-Yew"]],
    }
    with xlsxwriter.Workbook(path := tmp_path / "log.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    assert "Lines" in import_file("outages", path, accept=True).table.notes[0]
    assert list(Outage.objects.order_by("start").values_list("kind", flat=True)) == ["forced", "scheduled"]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (
            "Forced\nLine,1998,1999,Total\nA,2,3,5",
            {(1998, None, "forced", 2, None), (1999, None, "forced", 3, None)},
        ),
        (
            "Line,Year,Forced,Planned\nA,1999,2,3",
            {(1999, None, "forced", 2, None), (1999, None, "scheduled", 3, None)},
        ),
        (
            "Línea;Tipo;Año;ene;feb;mar\nA;forzada;1999;-;3;",
            {(1999, 1, "forced", 0, None), (1999, 2, "forced", 3, None)},
        ),
        (
            "Trips in 1999\nLine,Jan,,Feb,\n,No.,Hours,No.,Hours\nA,1,2.5,3,4",
            {(1999, 1, "forced", 1, 2.5), (1999, 2, "forced", 3, 4)},
        ),
        ("Ligne;Mois;Nature;Nombre de coupures\nA;avril 1999;fortuite;2", {(1999, 4, "forced", 2, None)}),
    ],
)
def test_totals_may_have_their_periods_or_kinds_across_the_top(load, table, expected):
    make_line("A")
    load(header=table, content="totals", accept=True)
    assert set(Total.objects.values_list("year", "month", "kind", "outages", "outage_hours")) == expected
