import pytest
import xlsxwriter


@pytest.fixture
def save(tmp_path):
    """Writes text, or bytes, to a file exactly as given."""

    def write(content, name="file.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    """Writes rows to each named sheet. `finish` may then change the workbook."""

    def write(sheets, finish=None):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            if finish:
                finish(book, book.worksheets()[-1])
        return tmp_path / "book.xlsx"

    return write
